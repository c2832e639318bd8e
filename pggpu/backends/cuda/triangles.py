"""Exact triangle counts."""

import numpy as np

from pggpu.backends.cuda.common import bin_items
from pggpu.backends.cuda.launcher import Launcher
from pggpu.backends.interface import Array, Csr


def count_triangles(gpu: Launcher, ranked: Csr) -> int:
    return int(_count(gpu, ranked, "total", 1)[0])


def vertex_triangles(gpu: Launcher, ranked: Csr) -> Array:
    return _count(gpu, ranked, "credit", ranked.num_rows)


def _count(gpu: Launcher, ranked: Csr, job: str, outputs: int) -> Array:
    counts = gpu.xp.zeros(outputs, np.uint64)  # atomicAdd has no signed 64-bit form
    graph = (ranked.indptr, ranked.indices)
    for team, threads, *vertices in bin_items(
        gpu, "triangles.bin_vertices", ranked.num_rows, *graph
    ):
        gpu.launch(f"triangles.{job}_by_{team}", threads, *graph, *vertices, counts)
    return counts.view(np.int64)
