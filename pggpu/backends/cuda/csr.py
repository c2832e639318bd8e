"""Building a CSR from arcs."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, lists, record, select
from pggpu.backends.memory import format_bytes
from pggpu.support.arrays import Offsets, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of


def build(
    sources: Vertices,
    targets: Vertices,
    weights: Weights | None,
    num_rows: int,
    mirror: bool,
    combine: str,
    loops: bool = False,
) -> tuple[Csr, bool]:
    xp, weighted = gpu.xp, weights is not None
    count, bits = len(sources) << mirror, int(num_rows).bit_length() if mirror else 32
    keys, values = xp.empty(count, np.uint32 if bits <= 16 else np.uint64), xp.empty(0, np.float64)
    shape = count, bits, num_rows
    unordered = keys.view(np.uint32), *shape
    gpu.launch("csr.pack_arcs", count, sources, targets, mirror, loops, unordered)
    del unordered  # which would hold on to the keys
    try:
        if weights is None:
            keys.sort()
        else:
            order = xp.argsort(keys)  # CuPy's sort is stable
            keys, values = keys[order], weights[order >> int(mirror)]
            del order
    except MemoryError as error:
        workspace = format_bytes(2 * (keys.nbytes + 8 * count) if weighted else keys.nbytes)
        error.add_note(f"Sorting {count:,} arcs needs another {workspace}.")
        raise

    ordered = keys.view(np.uint32), *shape
    distinct = select("csr.mark_distinct", count, count, ordered)
    indptr = xp.empty(num_rows + 1, np.int64)
    gpu.launch("csr.find_rows", num_rows + 1, ordered, *distinct, indptr)
    indices = xp.empty(distinct.total(), np.int32)
    merged, differed = xp.empty(len(indices) * weighted, np.float64), xp.zeros(1, np.int32)
    arcs = (ordered, values, weighted, COMBINE_MODES.index(combine))
    gpu.launch("csr.merge_arcs", count, *arcs, *distinct, indices, merged, differed)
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
