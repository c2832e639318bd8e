"""Keeping some of a graph's arcs: by their ends, by rank, by coin flip or by colour."""

from typing import Any

import numpy as np

from pggpu.backends.cuda.csr import edges_of
from pggpu.backends.cuda.parts.induced import induce as induce
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, edge_threads, lists, select
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Array, Vertices
from pggpu.support.ragged import Csr, offsets_of


def by_degree(csr: Csr) -> Vertices:
    """Return the vertices in the order of their ranks."""
    keys = (-csr.row_sizes()).astype(np.int32)
    return gpu.xp.argsort(keys).astype(np.int32)  # CuPy's sort is stable


def rank_by_degree(csr: Csr) -> Vertices:
    return inverse_of(gpu.xp, by_degree(csr))


def orient(csr: Csr, rank: Vertices, relabel: bool) -> Csr:
    return _filter("subgraphs.mark_upward", csr, rank if relabel else None, rank)


def edge_ends(csr: Csr) -> tuple[Vertices, Vertices]:
    us, vs = (gpu.xp.empty(csr.num_arcs // 2, np.int32) for _ in range(2))
    gpu.launch("subgraphs.list_edges", edge_threads(csr), edges_of(csr), us, vs)
    return us, vs


def keep_random_edges(csr: Csr, share: float, key: int) -> Csr:
    return _filter("subgraphs.mark_random", csr, None, key, round(share * 2**32))


def keep_monochrome_edges(csr: Csr, colors: int, key: int) -> Csr:
    return _filter("subgraphs.mark_monochrome", csr, None, key, colors)


def _filter(marker: str, csr: Csr, names: Array | None, *rule: Any) -> Csr:
    xp, n, threads = gpu.xp, csr.num_rows, arc_threads(csr)
    kept = select(marker, threads, csr.num_arcs, *lists(csr), *rule)
    renaming = (False, xp.empty(0, np.int32)) if names is None else (True, names)
    sizes = xp.empty(n, np.int64)
    gpu.launch("subgraphs.size_rows", n, csr.indptr, n, *kept, *renaming, sizes)
    indptr, indices = offsets_of(gpu.xp, sizes), xp.empty(kept.total(), np.int32)
    gpu.launch("subgraphs.pack_rows", threads, *lists(csr), *kept, *renaming, indptr, indices)
    return Csr(indptr, indices)
