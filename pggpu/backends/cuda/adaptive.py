"""Adaptive sketches."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, lanes_for, lists, record
from pggpu.support.arrays import Counts, Scores, Vertices, Words
from pggpu.support.ragged import Csr


def build(hashes: Csr, bits: int, hash_bits: int, words: int) -> Words:
    table = gpu.xp.zeros(words, np.uint32)
    gpu.launch("adaptive.encode_rows", arc_threads(hashes), *lists(hashes), bits, hash_bits, table)
    return table


def count_matches(
    table: Words, rows: Csr, bits: int, hash_bits: int, us: Vertices, vs: Vertices
) -> tuple[Scores, Counts]:
    matches, precisions = gpu.xp.empty(len(us), np.float64), gpu.xp.empty(len(us), np.int32)
    lanes = lanes_for(rows.num_arcs // max(rows.num_rows, 1) + 1)
    sketch = (table, record(rows), (bits, hash_bits), lanes)
    results = (matches, precisions)
    gpu.launch("adaptive.match_rows", len(us) * lanes, *sketch, us, vs, len(us), *results)
    return matches, precisions
