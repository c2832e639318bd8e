"""Adaptive sketches."""

import numpy as np

from pggpu.backends.cuda.common import arc_threads, lanes_for, lists, optional
from pggpu.backends.cuda.launcher import Launcher
from pggpu.backends.interface import Array, Csr


def build_adaptive(gpu: Launcher, hashes: Csr, bits: int, hash_bits: int, words: int) -> Array:
    table = gpu.xp.zeros(words, np.uint32)
    gpu.launch("adaptive.encode_rows", arc_threads(hashes), *lists(hashes), bits, hash_bits, table)
    return table


def adaptive_matches(
    gpu: Launcher, table: Array, rows: Csr, bits: int, hash_bits: int, us: Array, vs: Array
) -> tuple[Array, Array]:
    matches, precisions = gpu.xp.empty(len(us), np.float64), gpu.xp.empty(len(us), np.int32)
    lanes = lanes_for(rows.num_arcs // max(rows.num_rows, 1) + 1)
    sketch = (table, rows.indptr, *optional(gpu, rows.weights), bits, hash_bits, lanes)
    results = (matches, precisions)
    gpu.launch("adaptive.match_rows", len(us) * lanes, *sketch, us, vs, len(us), *results)
    return matches, precisions
