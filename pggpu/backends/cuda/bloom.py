"""Bloom filters of rows, and their popcounts."""

import numpy as np

from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, lanes_per_row, lists
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr


def build(csr: Csr, words: int, keys: np.ndarray) -> Array:
    table = gpu.xp.zeros((csr.num_rows, words), np.uint32)
    hashes = (gpu.xp.asarray(keys), len(keys))
    gpu.launch("bloom.fill_filters", arc_threads(csr), *lists(csr), *hashes, words, table)
    return table


def count_bits(table: Array, us: Array, vs: Array, union: bool) -> Array:
    popcounts = gpu.xp.empty(len(us), np.int32)
    _compare("bloom.compare_filters", table, us, vs, union, popcounts)
    return popcounts


def tally_arcs(table: Array, csr: Csr, union: bool) -> Array:
    histogram = gpu.xp.zeros(32 * table.shape[1] + 1, np.uint64)
    us = arc_sources(csr)
    _compare("bloom.histogram_filters", table, us, csr.indices, union, histogram)
    return histogram.view(np.int64)


def probe(table: Array, keys: np.ndarray, csr: Csr, us: Array, vs: Array, weights: Array) -> Array:
    sums = gpu.xp.empty(len(us), np.float64)
    filters = (table, table.shape[1], gpu.xp.asarray(keys), len(keys))
    graph = (csr.indptr, csr.indices, weights)
    gpu.launch("bloom.probe_filters", len(us) * WARP, *filters, *graph, us, vs, len(us), sums)
    return sums


def _compare(kernel: str, table: Array, us: Array, vs: Array, union: bool, out: Array) -> None:
    lanes = lanes_per_row(table)
    gpu.launch(kernel, len(us) * lanes, table, table.shape[1], lanes, us, vs, len(us), union, out)
