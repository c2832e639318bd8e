"""Clique counting by pivoting."""

import numpy as np

from pggpu.backends.cuda.common import lists, teams_for
from pggpu.backends.cuda.launcher import WARP, Launcher
from pggpu.backends.interface import Array, Csr


def clique_leaves(gpu: Launcher, oriented: Csr, k: int) -> Array:
    xp, sizes = gpu.xp, oriented.row_sizes()
    longest = int(sizes.max()) if len(sizes) else 0
    leaves = xp.zeros((k + 1, longest + 1), np.uint64)
    words = longest // 32 + 1
    each = words * (32 * words + k) + 2 * k  # the matrix, the stack, and two numbers a level
    warps = teams_for(gpu, oriented.num_rows, WARP, 4 * each)
    scratch = xp.empty(warps * each, np.uint32)
    roots = xp.argsort(-sizes).astype(np.int32)  # long searches start first, so none ends alone
    search = (roots, xp.zeros(1, np.uint64), k, longest + 1, scratch, each)
    gpu.launch("cliques.search_cliques", warps * WARP, *lists(oriented), *search, leaves)
    return leaves.view(np.int64)
