"""Sizes of the intersections of sorted rows, for arbitrary pairs."""

import numpy as np

from pggpu.backends.cuda.common import bin_items
from pggpu.backends.cuda.launcher import Launcher
from pggpu.backends.interface import Array, Csr

_BATCH_PAIRS = 1 << 24  # bounds the bins' memory, and lets them hold 32-bit pair numbers


def count_common(gpu: Launcher, csr: Csr, us: Array, vs: Array) -> Array:
    common = gpu.xp.empty(len(us), np.int32)
    for start in range(0, len(us), _BATCH_PAIRS):
        batch = slice(start, start + _BATCH_PAIRS)
        ends, out = (us[batch], vs[batch]), common[batch]
        for team, threads, *pairs in bin_items(
            gpu, "intersect.bin_pairs", len(out), csr.indptr, *ends
        ):
            kernel = f"intersect.common_by_{team}"
            gpu.launch(kernel, threads, csr.indptr, csr.indices, *ends, *pairs, out)
    return common
