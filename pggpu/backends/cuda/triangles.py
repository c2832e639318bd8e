"""Exact triangle counts."""

import numpy as np

from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.intersect import count_common
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import bin_items
from pggpu.backends.cuda.subgraphs import orient
from pggpu.support.arrays import Array, Counts, Totals
from pggpu.support.ragged import Csr


def count(ranked: Csr) -> int:
    return int(_count(ranked, "total", 1)[0])


def count_at_vertices(ranked: Csr) -> Totals:
    return _count(ranked, "credit", ranked.num_rows)


def count_on_edges(csr: Csr) -> Counts:
    """A team for each edge writes its own count, where listing triangles would need atomics."""
    edges = orient(csr, -gpu.xp.arange(csr.num_rows, dtype=np.int32), False)
    return count_common(csr, arc_sources(edges), edges.indices)


def _count(ranked: Csr, job: str, outputs: int) -> Array:
    counts = gpu.xp.zeros(outputs, np.uint64)  # atomicAdd has no signed 64-bit form
    graph = (ranked.indptr, ranked.indices)
    for team, threads, *vertices in bin_items("triangles.bin_vertices", ranked.num_rows, *graph):
        gpu.launch(f"triangles.{job}_by_{team}", threads, *graph, *vertices, counts)
    return counts.view(np.int64)
