"""Exact triangle counts."""

import numpy as np

from pggpu.backends.cuda.csr import edges_of
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, new_bins, record
from pggpu.backends.cuda.subgraphs import orient, rank_by_degree
from pggpu.support.arrays import Array, Counts, Scores, Totals, Weights
from pggpu.support.ragged import Csr


def count(ranked: Csr) -> int:
    total = gpu.xp.zeros(1, np.uint64)  # atomicAdd has no signed 64-bit form
    _list("triangles.count_all", ranked, total)
    return int(total[0])


def count_at_vertices(ranked: Csr) -> Totals:
    counts = gpu.xp.zeros(ranked.num_rows, np.uint64)
    _list("triangles.count_at_vertices", ranked, counts)
    return counts.view(np.int64)


def count_on_edges(csr: Csr) -> Counts:
    return _on_edges("count", csr, np.uint32).view(np.int32)


def sum_on_edges(csr: Csr, weights: Weights) -> Scores:
    return _on_edges("sum", csr, np.float64, weights)


def _on_edges(job: str, csr: Csr, dtype: type, *weights: Weights) -> Array:
    rank = rank_by_degree(csr)
    oriented = orient(csr, rank, False)
    by_arc, by_edge = gpu.xp.zeros(oriented.num_arcs, dtype), gpu.xp.empty(oriented.num_arcs, dtype)
    _list(f"triangles.{job}_on_arcs", oriented, *weights, by_arc)
    arguments = (edges_of(csr), rank, record(oriented), by_arc, by_edge)
    gpu.launch(f"triangles.order_{job}s", arc_threads(oriented), *arguments)
    return by_edge


def _list(kernel: str, oriented: Csr, *arguments: Array) -> None:
    n, graph = oriented.num_rows, record(oriented)
    bins = new_bins(n)
    gpu.launch("triangles.bin_vertices", n, graph, *bins)
    work = (graph, *bins, gpu.xp.zeros(3, np.uint32))
    gpu.launch(kernel, min(n * WARP, gpu.resident_threads), work, *arguments)
