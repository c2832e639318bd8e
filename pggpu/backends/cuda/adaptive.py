"""Adaptive sketches."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import (
    arc_threads,
    listed,
    lists,
    new_relay,
    scratch_budget,
    threads_for_arcs,
)
from pggpu.support.arrays import Counts, Scores, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of


def build(hashes: Csr, bits: int, hash_bits: int, words: int) -> Words:
    table = gpu.xp.zeros(words, np.uint32)
    gpu.launch("adaptive.encode_rows", arc_threads(hashes), *lists(hashes), bits, hash_bits, table)
    return table


def count_matches(
    table: Words, rows: Csr, bits: int, hash_bits: int, us: Vertices, vs: Vertices
) -> tuple[Scores, Counts]:
    xp, n = gpu.xp, rows.num_rows
    is_used = xp.zeros(n, np.bool_)
    is_used[us] = is_used[vs] = True
    indptr, firsts = offsets_of(xp, rows.row_sizes() * is_used), listed(rows, us)
    size, lookups = xp.stack([indptr[-1], firsts[2][-1]]).tolist()
    if 4 * size > scratch_budget() and len(us) > 1:  # decoded rows are larger than the sketch
        halves = slice(len(us) // 2), slice(len(us) // 2, None)
        parts = [count_matches(table, rows, bits, hash_bits, us[half], vs[half]) for half in halves]
        matches, precisions = map(xp.concatenate, zip(*parts, strict=True))
        return matches, precisions

    used, kept_bits = xp.flatnonzero(is_used).astype(np.int32), xp.empty(n, np.int32)
    code, decoded = (
        (table, rows.indptr, bits, hash_bits),
        (indptr, xp.empty(size, np.uint32), kept_bits),
    )
    gpu.launch("adaptive.decode_rows", len(used) * WARP, code, used, len(used), decoded)
    matches, precisions = xp.empty(len(us), np.float64), xp.minimum(kept_bits[us], kept_bits[vs])
    threads, pairs = threads_for_arcs(lookups + len(us)), (firsts, vs, hash_bits - precisions)
    gpu.launch("adaptive.match_rows", threads, pairs, decoded, new_relay(threads, 1), matches)
    return matches, precisions
