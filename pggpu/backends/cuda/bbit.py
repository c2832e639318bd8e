"""One-permutation MinHash."""

import numpy as np

from pggpu.backends.contracts.tables import Sets
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, lanes_for, sets_record
from pggpu.support.arrays import Totals, Vertices, Words


def build(sets: Sets, words: int, bits: int, key: int) -> Words:
    table = gpu.xp.zeros((sets.num_rows, words), np.uint32)
    registers = (table, words, bits, key)
    gpu.launch("bbit.fill_registers", arc_threads(sets.csr), sets_record(sets), registers)
    return table


def insert(table: Words, bits: int, key: int, rows: Vertices, ids: Vertices) -> None:
    registers = (table, table.shape[1], bits, key)
    gpu.launch("bbit.raise_registers", len(rows), rows, ids, len(rows), registers)


def sum_levels(table: Words, bits: int, values: Totals) -> Totals:
    sums, lanes = gpu.xp.empty(len(table), np.int64), lanes_for(table.shape[1])
    gpu.launch(
        "bbit.sum_levels", len(table) * lanes, table, *table.shape, bits, lanes, values, sums
    )
    return sums
