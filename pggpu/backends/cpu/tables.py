"""Merging the rows of sketch tables."""

from numpy import uint8, uint16, uint32

from pggpu.backends.contracts.tables import BOTTOM, BYTES, FILTER, HASHES, SHORTS
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import table_row
from pggpu.support.arrays import Array, Vertices, Words


def merge(rule: int, table: Words, rows: Vertices, other: Words) -> None:
    if rule == BOTTOM:
        kept = pool.scratch(table.shape[1], uint32)
        pool.run(_merge_smallest, len(rows), table, rows, other, kept, work=other.size)
    else:
        item = {BYTES: uint8, SHORTS: uint16}.get(rule, uint32)
        tables = (table.view(item), rows, other.view(item))
        pool.run(_merge_items, len(rows), rule, *tables, work=other.size)


@kernel
def _merge_items(queue: Queue, rule: int, table: Array, rows: Vertices, other: Array) -> None:
    """Merge rows cell by cell: by OR, minimum or maximum."""
    for at in claim(queue):
        ours, theirs = table_row(table, rows[at]), table_row(other, at)
        for i in range(len(ours)):
            a, b = ours[i], theirs[i]
            ours[i] = a | b if rule == FILTER else min(a, b) if rule == HASHES else max(a, b)


@kernel
def _merge_smallest(queue: Queue, table: Words, rows: Vertices, other: Words, kept: Words) -> None:
    """Merge sorted rows, keeping the smallest distinct hashes."""
    for at in claim(queue):
        ours, theirs, i, j = table_row(table, rows[at]), table_row(other, at), 0, 0
        for slot in range(len(ours)):
            kept[slot] = ours[slot]
        for slot in range(len(ours)):
            a, b = kept[i], theirs[j]
            ours[slot] = min(a, b)
            i += a <= b
            j += b <= a
