"""A graph's edges in the saved format.

An ordinary file has each edge once, under `counts` and `targets`. A mappable one has the lists as
they lie in memory. Neither way is there ever a list of all the edges' two ends.
"""

import secrets
from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from pggpu.backends import get_backend
from pggpu.backends.cpu.runtime import pool
from pggpu.graph import Bipartite, Graph
from pggpu.io.saved.archive import Archive, Member, require, verify
from pggpu.io.saved.checksums import pieces_of
from pggpu.support.arrays import Array, Offsets
from pggpu.support.batches import runs_within
from pggpu.support.ragged import Csr, offsets_of

_WRITTEN_ITEMS = 1 << 22


class Parts(NamedTuple):
    """A flat array that is written a part at a time."""

    dtype: np.dtype
    length: int
    parts: Iterator[np.ndarray]


def arrays_of(graph: Graph | Bipartite, mappable: bool) -> dict[str, Any]:
    csr, is_undirected = graph.to("cpu").csr, isinstance(graph, Graph) and not graph.directed
    if mappable:
        if is_undirected and csr.weights is not None and not _is_balanced(csr):
            # An edge's two weights were rounded apart. Keep the one that an ordinary file would.
            csr = Graph.build(cast(Graph, graph).to("cpu").edge_list(), False).csr
        return csr._asdict()
    if is_undirected:
        return _upper_halves(csr)
    m, first = csr.num_arcs, graph.labels.count if isinstance(graph, Bipartite) else 0
    parts = (csr.indices[at : at + _WRITTEN_ITEMS] - first for at in range(0, m, _WRITTEN_ITEMS))
    counts = np.diff(csr.indptr[: graph.labels.count + 1])
    return {"counts": counts, "targets": Parts(csr.indices.dtype, m, parts), "weights": csr.weights}


def _is_balanced(csr: Csr) -> bool:
    from pggpu.backends.cpu.parts.inspection import inspect

    key, balances = secrets.randbits(64), []

    def weigh(piece: slice) -> None:
        balances.append(inspect(csr, piece, range(csr.num_rows), key).balance)

    pool.for_each(weigh, pieces_of(csr.num_arcs), work=csr.num_arcs)
    return sum(balances) % 2**64 == 0


def _upper_halves(csr: Csr) -> dict[str, Any]:
    """Each undirected edge is stored once, so no such file can describe an asymmetric one."""
    from pggpu.backends.cpu.parts.mirroring import upper_sizes

    offsets = offsets_of(np, counts := upper_sizes(csr))

    def parts(items: Array) -> Iterator[np.ndarray]:
        copy, words = get_backend("cpu").csr.copy_runs, items.itemsize // 4
        for start, stop in runs_within(np, offsets, _WRITTEN_ITEMS, _WRITTEN_ITEMS):
            starts = csr.indptr[start + 1 : stop + 1] - counts[start:stop]
            places = offsets[start : stop + 1] - offsets[start]
            yield copy(items.view(np.int32), words * starts, words * places)

    targets, weights = (
        None if items is None else Parts(items.dtype, int(offsets[-1]), parts(items))
        for items in (np.ascontiguousarray(csr.indices), csr.weights)
    )
    return {"counts": counts, "targets": targets, "weights": weights}


def read_graph(archive: Archive, n: int, directed: bool) -> Csr:
    if archive.is_mappable:
        offsets = _stored_offsets(archive, n)
        return _checked(offsets, _arcs(archive, offsets), range(n), "any" if directed else "both")
    offsets = _counted_offsets(archive, n, n)
    if directed:
        return _checked(offsets, _arcs(archive, offsets), range(n), "any")
    wholes = []

    def second_half(count: int, dtype: Any) -> np.ndarray:
        wholes.append(np.empty(2 * count, dtype))
        return wholes[-1][count:]

    _checked(offsets, _arcs(archive, offsets, second_half), range(n), "up")
    return get_backend("cpu").placing.mirror(
        offsets, wholes[0], wholes[1] if len(wholes) > 1 else None
    )


def read_bipartite(archive: Archive, left: int, right: int) -> Csr:
    if archive.is_mappable:
        offsets = _stored_offsets(archive, left + right)
        require(offsets[left] == offsets[-1], "a right vertex has a row")
        return _checked(offsets, _arcs(archive, offsets), range(left, left + right), "across")
    cpu, offsets = get_backend("cpu"), _counted_offsets(archive, left, right)
    csr = _checked(offsets, _arcs(archive, offsets), range(right), "across")

    def shift(batch: slice) -> None:
        csr.indices[batch] += left

    cpu.in_batches(shift, csr.num_arcs, bulk=False)
    cpu.require_memory(16 * right, f"what {archive.name} declares")
    return csr._replace(indptr=np.pad(offsets, (0, right), "edge"))


def _counted_offsets(archive: Archive, n: int, columns: int) -> Offsets:
    counts = archive.array("counts", np.int64, n)
    is_possible = counts.view(np.uint64).max(initial=0) <= columns
    require(is_possible, "a vertex has an impossible degree")
    return offsets_of(np, counts)


def _stored_offsets(archive: Archive, n: int) -> Offsets:
    member, falls = archive.member("indptr", np.int64, n + 1), []

    def compare(piece: slice) -> None:
        offsets = member.values[piece.start : piece.stop + 1]
        falls.append((offsets[1:] < offsets[:-1]).any())

    verify([member], compare)
    require(member.values[0] == 0 and not any(falls), "the offsets are out of order")
    return member.values


def _arcs(archive: Archive, offsets: Offsets, allocate: Any = np.empty) -> list[Member]:
    types: dict[str, Any] = {"indices" if archive.is_mappable else "targets": np.int32}
    types |= {"weights": np.float64} if archive.field("weighted", bool) else {}
    return [archive.member(*each, int(offsets[-1]), allocate=allocate) for each in types.items()]


def _checked(offsets: Offsets, arcs: list[Member], targets: range, ways: str) -> Csr:
    """Arcs may go "any" way, only "up" to later vertices, "both" ways, or "across" to a side."""
    from pggpu.backends.cpu.parts.inspection import inspect

    csr, found = Csr(offsets, *(member.values for member in arcs)), []
    key = secrets.randbits(64) if ways == "both" else None  # so no file can be made to balance
    verify(arcs, lambda piece: found.append(inspect(csr, piece, targets, key)))
    require(not any(f.outside for f in found), "an edge ends outside the graph")
    require(not any(f.out_of_order for f in found), "the edges are repeated or out of order")
    require(not any(f.not_finite for f in found), "a weight is not finite")
    require(ways == "across" or not any(f.loops for f in found), "an edge is invalid: it is a loop")
    require(ways != "up" or not any(f.backward for f in found), "an edge is invalid")
    is_balanced = sum(f.balance for f in found) % 2**64 == 0
    require(is_balanced, "an undirected edge is not the same at both of its ends")
    return csr
