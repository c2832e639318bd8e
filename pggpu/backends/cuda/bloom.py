"""Bloom filters of rows, and their popcounts."""

import numpy as np

from pggpu.backends.cuda.common import arc_threads, lanes_per_row, lists
from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.launcher import WARP, Launcher
from pggpu.backends.interface import Array, Csr


def build_bloom(gpu: Launcher, csr: Csr, words: int, keys: np.ndarray) -> Array:
    table = gpu.xp.zeros((csr.num_rows, words), np.uint32)
    hashes = (gpu.xp.asarray(keys), len(keys))
    gpu.launch("bloom.fill_filters", arc_threads(csr), *lists(csr), *hashes, words, table)
    return table


def bloom_popcounts(gpu: Launcher, table: Array, us: Array, vs: Array, union: bool) -> Array:
    popcounts = gpu.xp.empty(len(us), np.int32)
    _compare(gpu, "bloom.compare_filters", table, us, vs, union, popcounts)
    return popcounts


def bloom_histogram(gpu: Launcher, table: Array, csr: Csr, union: bool) -> Array:
    histogram = gpu.xp.zeros(32 * table.shape[1] + 1, np.uint64)
    us = arc_sources(gpu, csr)
    _compare(gpu, "bloom.histogram_filters", table, us, csr.indices, union, histogram)
    return histogram.view(np.int64)


def bloom_probe(
    gpu: Launcher, table: Array, keys: np.ndarray, csr: Csr, us: Array, vs: Array, weights: Array
) -> Array:
    sums = gpu.xp.empty(len(us), np.float64)
    filters = (table, table.shape[1], gpu.xp.asarray(keys), len(keys))
    graph = (csr.indptr, csr.indices, weights)
    gpu.launch("bloom.probe_filters", len(us) * WARP, *filters, *graph, us, vs, len(us), sums)
    return sums


def _compare(
    gpu: Launcher, kernel: str, table: Array, us: Array, vs: Array, union: bool, out: Array
) -> None:
    lanes = lanes_per_row(table)
    gpu.launch(kernel, len(us) * lanes, table, table.shape[1], lanes, us, vs, len(us), union, out)
