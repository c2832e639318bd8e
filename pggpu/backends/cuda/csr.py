"""Building a CSR from arcs."""

from typing import Any, NamedTuple

import numpy as np

from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import Selection, arc_threads, lists, record, select
from pggpu.backends.memory import format_bytes
from pggpu.support.arrays import Offsets, Vertices, Weights, Words
from pggpu.support.ragged import Csr, offsets_of


class _Keys(NamedTuple):
    """See csr.cu."""

    words: Words
    size: int
    bits: int
    rows: int


def build(
    sources: Vertices,
    targets: Vertices,
    weights: Weights | None,
    num_rows: int,
    mirror: bool,
    combine: str,
    loops: bool = False,
) -> tuple[Csr, bool]:
    arcs = _sorted(sources, targets, weights, num_rows, mirror, loops)
    return _merged(*arcs, combine)


def build_whole_sums(sources: Vertices, targets: Vertices, weights: Weights, num_rows: int) -> Csr:
    """Do `build` for weights whose sums are exact, and so may be taken in any order."""
    keys, values, distinct = _sorted(sources, targets, weights, num_rows, False, False)
    csr = _merged(keys, None, distinct, "sum")[0]
    sums = gpu.xp.zeros(csr.num_arcs, np.float64)
    gpu.launch("csr.add_arcs", len(sources), keys, values, *distinct, sums)
    return csr._replace(weights=sums)


def _sorted(
    sources: Vertices,
    targets: Vertices,
    weights: Weights | None,
    num_rows: int,
    mirror: bool,
    loops: bool,
) -> tuple[_Keys, Weights | None, Selection]:
    """Return the arcs in order, their weights, and the first of each run of equal ones."""
    xp, count = gpu.xp, len(sources) << mirror
    bits = int(num_rows).bit_length() if mirror else 32
    keys = xp.empty(count, np.uint32 if bits <= 16 else np.uint64)
    unordered = _Keys(keys.view(np.uint32), count, bits, num_rows)
    gpu.launch("csr.pack_arcs", count, sources, targets, mirror, loops, unordered)
    del unordered  # which would hold on to the keys
    try:
        if weights is None:
            keys.sort()
        else:
            order = xp.argsort(keys)  # CuPy's sort is stable
            keys, weights = keys[order], weights[order >> int(mirror)]
            del order
    except MemoryError as error:
        workspace = format_bytes(keys.nbytes if weights is None else 2 * (keys.nbytes + 8 * count))
        error.add_note(f"Sorting {count:,} arcs needs another {workspace}.")
        raise
    ordered = _Keys(keys.view(np.uint32), count, bits, num_rows)
    return ordered, weights, select("csr.mark_distinct", count, count, ordered)


def _merged(
    keys: _Keys, values: Weights | None, distinct: Selection, combine: str
) -> tuple[Csr, bool]:
    xp, weighted = gpu.xp, values is not None
    indptr = xp.empty(keys.rows + 1, np.int64)
    gpu.launch("csr.find_rows", keys.rows + 1, keys, *distinct, indptr)
    indices = xp.empty(distinct.total(), np.int32)
    merged, differed = xp.empty(len(indices) * weighted, np.float64), xp.zeros(1, np.int32)
    arcs = keys, values if weighted else merged, weighted, COMBINE_MODES.index(combine)
    gpu.launch("csr.merge_arcs", keys.size, *arcs, *distinct, indices, merged, differed)
    return Csr(indptr, indices, merged if weighted else None), weighted and bool(differed[0])


def sort_rows(csr: Csr, names: Vertices) -> Vertices:
    keys = gpu.xp.empty(csr.num_arcs, np.int64)
    gpu.launch("csr.pack_rows", arc_threads(csr), record(csr), names, keys)
    keys.sort()
    return keys.astype(np.int32)


def copy_runs(items: Vertices, starts: Offsets, offsets: Offsets) -> Vertices:
    runs = Csr(offsets, gpu.xp.empty(int(offsets[-1]), np.int32))
    gpu.launch("csr.copy_runs", arc_threads(runs), items, starts, *lists(runs))
    return runs.indices


def arc_sources(csr: Csr) -> Vertices:
    sources = gpu.xp.empty(csr.num_arcs, np.int32)
    gpu.launch("csr.arc_sources", arc_threads(csr), csr.indptr, csr.num_rows, sources)
    return sources


def edges_of(csr: Csr) -> tuple[Any, Offsets]:
    """Return the fields of arcs.cuh's `Edges`."""
    counts = gpu.xp.empty(csr.num_rows, np.int32)
    gpu.launch("csr.count_later", csr.num_rows, record(csr), counts)
    return record(csr), offsets_of(gpu.xp, counts)
