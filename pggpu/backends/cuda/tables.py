"""Merging the rows of sketch tables."""

from pggpu.backends.contracts.tables import BOTTOM
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import lanes_per_row
from pggpu.support.arrays import Vertices, Words


def merge(rule: int, table: Words, rows: Vertices, other: Words) -> None:
    tables, lanes = (table, rows, other, *other.shape), lanes_per_row(table)
    if rule == BOTTOM:
        gpu.launch("tables.merge_smallest", len(rows) * WARP, *tables)
    else:
        gpu.launch("tables.merge_words", len(rows) * lanes, rule, *tables, lanes)
