"""Clique counting by pivoting."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import record, teams_for, turns
from pggpu.support.arrays import Totals
from pggpu.support.ragged import Csr


def count_leaves(oriented: Csr, k: int) -> Totals:
    xp, sizes = gpu.xp, oriented.row_sizes()
    longest = int(sizes.max()) if len(sizes) else 0
    leaves = xp.zeros((k + 1, longest + 1), np.uint64)
    words = longest // 32 + 1
    each = words * (32 * words + k) + 2 * k  # the matrix, the stack, and two numbers a level
    warps = teams_for(oriented.num_rows, WARP, 4 * each)
    scratch = xp.empty(warps * each, np.uint32)
    roots = xp.argsort(-sizes).astype(np.int32)  # long searches start first, so none ends alone
    for turn in turns(0, oriented.num_rows, warps):
        search = (record(oriented), roots, *turn, k, longest + 1, scratch, each, leaves)
        gpu.launch("cliques.search_cliques", warps * WARP, *search)
    return leaves.view(np.int64)
