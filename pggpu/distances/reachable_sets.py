"""MinHash rows of every vertex's reachable set, by pruned searches or by propagation.

Vertices of one strong component reach the same set, so they can share a row. Two searches find the
component of the best-linked vertex, which in real graphs is most of them; finding the small ones
would cost more than it saves. In an undirected graph every component is contracted.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.hyperball import LINE, MINIMA, SMALLEST
from pggpu.distances.arcs import arcs_of, distances_from_each
from pggpu.distances.pruned_searches import offer_in_order, vertex_hashes
from pggpu.graph import Graph
from pggpu.graph.rows import grouped, transposed
from pggpu.support.arrays import Array
from pggpu.support.ragged import Arcs, Csr
from pggpu.support.seeds import derive_keys

KINDS = ("bottom_k", "k_mins")
METHODS = ("auto", "search", "propagation")

_MOST_ROUNDS = 64  # in a deeper graph, propagation would revise each row too often
_BYTES_PER_SLOT = 16  # while a table is built


class Contraction(NamedTuple):
    owners: Array  # int32: each vertex's row
    arcs: Arcs  # between rows
    depth: float  # the farthest that the two searches went


def hash_keys(kind: str, k: int, seed: int) -> np.ndarray:
    return derive_keys(seed, "reachability", k if kind == "k_mins" else 1)


def contract(g: Graph) -> Contraction:
    backend, xp, arcs, depth = g.backend, g.backend.xp, arcs_of(g), 0.0
    if g.directed and g.num_edges:
        pivot = (arcs.forward.row_sizes() * arcs.backward.row_sizes()).argmax()[None]
        there, back = (
            distances_from_each(backend, way, pivot)[0] for way in (arcs, arcs.reversed())
        )
        depth = sum(float(xp.where(hops < np.inf, hops, 0).max()) for hops in (there, back))
        roots = xp.where(there + back < np.inf, pivot, xp.arange(g.num_vertices)).astype(np.int32)
        owners = backend.components.number(roots).astype(np.int32)
        ends = owners[backend.csr.arc_sources(g.csr)], owners[g.csr.indices]
    else:
        owners = backend.components.number(backend.components.find_roots(g.csr)).astype(np.int32)
        ends = owners[:0], owners[:0]
    rows = int(owners.max()) + 1 if len(owners) else 0
    csr, _ = backend.csr.build(*ends, None, rows, False, "max")
    return Contraction(owners, Arcs(csr, transposed(backend, csr)), depth)


def build_rows(g: Graph, kind: str, k: int, method: str, seed: int) -> tuple[Array, Array]:
    """Return each vertex's row number, and the uint32 table."""
    backend, (owners, arcs, depth) = g.backend, contract(g)
    rows, keys = arcs.forward.num_rows, hash_keys(kind, k, seed)
    backend.require_memory(_BYTES_PER_SLOT * rows * k, f"sketches of size {k:,}")
    if rows == 0:
        return owners, backend.xp.zeros((0, k), np.uint32)
    if method == "search" or (method == "auto" and depth > _MOST_ROUNDS):
        size = k // len(keys)
        columns = [_by_search(backend, arcs.backward, owners, size, int(key)) for key in keys]
        table = columns[0] if len(keys) == 1 else backend.xp.concatenate(columns, axis=1)
    else:
        members = grouped(
            backend, owners, backend.xp.arange(len(owners), dtype=np.int32), None, rows
        )
        table = _by_propagation(backend, arcs, members, kind, k, seed)
    return owners, backend.xp.ascontiguousarray(table)


def _by_search(backend: Backend, backward: Csr, owners: Array, k: int, key: int) -> Array:
    """With arcs of length 0 and ties broken by hash, the nearest sources are the smallest."""
    hashes = vertex_hashes(backend, len(owners), key)
    order, least = backend.xp.argsort(hashes), backend.nearest.new_least(backward.num_rows, k)
    deque(offer_in_order(backend, backward, owners[order], hashes[order], 0.0, least), maxlen=0)
    return least.ties.astype(np.uint32)  # an unused slot's −1 becomes NO_HASH


def _by_propagation(
    backend: Backend, arcs: Arcs, members: Csr, kind: str, k: int, seed: int
) -> Array:
    if kind == "bottom_k":
        table = backend.minhash.build_onehash(members, k, int(hash_keys(kind, k, seed)[0]))
    else:
        table = backend.minhash.build_khash(members, hash_keys(kind, k + -k % LINE, seed))
    rule = SMALLEST if kind == "bottom_k" else MINIMA
    return backend.hyperball.grow(arcs, table, rule, members.num_rows, False).table[:, :k]
