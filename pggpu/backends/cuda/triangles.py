"""Exact triangle counts."""

import math
from typing import Any

import numpy as np

from pggpu.backends.cuda.csr import edges_of
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, launches_for, new_bins, record
from pggpu.backends.cuda.subgraphs import by_degree, orient
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Array, Counts, Scores, Totals, Weights
from pggpu.support.ragged import Csr

_BAND, _MOST_HUBS = 256, 8192  # as in hub_rows.cuh
_PROBES_PER_STEP = 64  # they are in shared memory, and few graphs come near the bound on them
_BITS_PER_ARC = 12  # the most that the hubs' rows take


def count(ranked: Csr) -> int:
    return int(total(ranked)[0])


def count_thin(csr: Csr) -> int | None:
    counts = gpu.xp.zeros(2, np.uint64)
    gpu.launch("triangles.count_thin", csr.num_rows, record(csr), counts)
    triangles, hubs = counts.tolist()
    return None if hubs else triangles


def total(ranked: Csr) -> Totals:
    """Count into an array of one, without waiting for it."""
    counts = gpu.xp.zeros(1, np.uint64)  # atomicAdd has no signed 64-bit form
    _list("triangles.count_all", ranked, counts)
    return counts.view(np.int64)


def scratch_bytes(ranked: Csr) -> int:
    """Return what `total` and `count_at_vertices` take for their bins and the hubs' rows."""
    return 12 * ranked.num_rows + 4 * _room_for_hubs(ranked)[1]


def count_at_vertices(ranked: Csr) -> Totals:
    counts = gpu.xp.zeros(ranked.num_rows, np.uint64)
    _list("triangles.count_at_vertices", ranked, counts)
    return counts.view(np.int64)


def count_on_edges(csr: Csr) -> Counts:
    return _on_edges("count", csr, np.uint32).view(np.int32)


def sum_on_edges(csr: Csr, weights: Weights) -> Scores:
    return _on_edges("sum", csr, np.float64, weights)


def _on_edges(job: str, csr: Csr, dtype: type, *weights: Weights) -> Array:
    xp, vertices = gpu.xp, by_degree(csr)
    ranks = inverse_of(xp, vertices)
    ranked = orient(csr, ranks, True)
    by_arc = xp.zeros(ranked.num_arcs, dtype)
    by_rank = (each[vertices] for each in weights)
    work = _list(f"triangles.{job}_on_arcs", ranked, *by_rank, by_arc, sorts_hubs=True)
    by_edge, ranking = xp.empty(len(by_arc), dtype), (ranks, vertices)
    arguments = edges_of(csr), ranking, work, by_arc, by_edge
    gpu.launch(f"triangles.order_{job}s", arc_threads(ranked), *arguments)
    return by_edge


def _room_for_hubs(ranked: Csr) -> tuple[int, int]:
    """Return the most hubs that may get rows, and the words that those would take."""
    room = min(ranked.num_rows, _MOST_HUBS, math.isqrt(2 * _BITS_PER_ARC * ranked.num_arcs))
    band, rest = divmod(room, _BAND)
    return room, (band + 1) * (band * _BAND // 2 + rest) * _BAND // 32


def _list(kernel: str, ranked: Csr, *arguments: Array, sorts_hubs: bool = False) -> tuple[Any, ...]:
    """Return the fields of `Binned`. Only the device learns how many hubs get rows."""
    xp, n = gpu.xp, ranked.num_rows
    room, words = _room_for_hubs(ranked)
    rows = xp.empty(words, np.uint32), xp.empty(words, np.int32) if sorts_hubs else None, room
    work = record(ranked), rows, *new_bins(n), xp.empty(2, np.int32)
    gpu.launch("triangles.bin_vertices", max(n, arc_threads(ranked)), work, ranked.indices)
    threads, arcs = min(max(n, ranked.num_arcs), gpu.resident_threads), min(ranked.num_arcs, n * n)
    launches = launches_for(arcs * min(math.isqrt(arcs), n) // _PROBES_PER_STEP)
    for first in range(launches):
        gpu.launch(kernel, threads, work, (first, launches, xp.zeros(3, np.uint32)), *arguments)
    return work
