"""Exact triangle counts."""

import numpy as np

from pggpu.backends.cuda.common import bin_items
from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.intersect import count_common
from pggpu.backends.cuda.launcher import Launcher
from pggpu.backends.cuda.subgraphs import orient
from pggpu.backends.interface import Array, Csr


def count_triangles(gpu: Launcher, ranked: Csr) -> int:
    return int(_count(gpu, ranked, "total", 1)[0])


def vertex_triangles(gpu: Launcher, ranked: Csr) -> Array:
    return _count(gpu, ranked, "credit", ranked.num_rows)


def edge_triangles(gpu: Launcher, csr: Csr) -> Array:
    """A team for each edge writes its own count, where listing triangles would need atomics."""
    edges = orient(gpu, csr, -gpu.xp.arange(csr.num_rows, dtype=np.int32), False)
    return count_common(gpu, csr, arc_sources(gpu, edges), edges.indices)


def _count(gpu: Launcher, ranked: Csr, job: str, outputs: int) -> Array:
    counts = gpu.xp.zeros(outputs, np.uint64)  # atomicAdd has no signed 64-bit form
    graph = (ranked.indptr, ranked.indices)
    for team, threads, *vertices in bin_items(
        gpu, "triangles.bin_vertices", ranked.num_rows, *graph
    ):
        gpu.launch(f"triangles.{job}_by_{team}", threads, *graph, *vertices, counts)
    return counts.view(np.int64)
