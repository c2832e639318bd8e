"""Bloom filters of rows, and their popcounts."""

import numpy as np

from pggpu.backends.contracts.tables import Sets
from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, lanes_to_compare, sets_record
from pggpu.support.arrays import Array, Counts, Keys, Scores, Totals, Vertices, Weights, Words
from pggpu.support.ragged import Csr


def build(sets: Sets, words: int, keys: Keys) -> Words:
    table = gpu.xp.zeros((sets.num_rows, words), np.uint32)
    filters = (gpu.xp.asarray(keys), len(keys), words, table)
    gpu.launch("bloom.fill_filters", arc_threads(sets.csr), sets_record(sets), *filters)
    return table


def insert(table: Words, keys: Keys, rows: Vertices, ids: Vertices) -> None:
    filters = (gpu.xp.asarray(keys), len(keys), table.shape[1], table)
    gpu.launch("bloom.add_members", len(rows), rows, ids, len(rows), *filters)


def count_bits(table: Words, us: Vertices, vs: Vertices, union: bool) -> Counts:
    popcounts = gpu.xp.empty(len(us), np.int32)
    _compare("bloom.compare_filters", table, us, vs, union, popcounts)
    return popcounts


def tally_arcs(table: Words, csr: Csr, union: bool) -> Totals:
    histogram = gpu.xp.zeros(32 * table.shape[1] + 1, np.uint64)
    us = arc_sources(csr)
    _compare("bloom.histogram_filters", table, us, csr.indices, union, histogram)
    return histogram.view(np.int64)


def probe(
    table: Words, keys: Keys, sets: Sets, us: Vertices, vs: Vertices, weights: Weights
) -> Scores:
    sums = gpu.xp.empty(len(us), np.float64)
    filters = (table, table.shape[1], gpu.xp.asarray(keys), len(keys))
    graph = (sets_record(sets), weights)
    gpu.launch("bloom.probe_filters", len(us) * WARP, *filters, *graph, us, vs, len(us), sums)
    return sums


def _compare(
    kernel: str, table: Words, us: Vertices, vs: Vertices, union: bool, out: Array
) -> None:
    lanes = lanes_to_compare(table)
    gpu.launch(kernel, len(us) * lanes, table, table.shape[1], lanes, us, vs, len(us), union, out)
