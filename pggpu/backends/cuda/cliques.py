"""Clique counting by pivoting."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.cliques import DEPTH, Shelf, Turn, words_in
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import record, teams_for, turns
from pggpu.support.arrays import Totals
from pggpu.support.ragged import Csr

_LONG_ROW = 2048  # the cubic work of a longer one is shared among launches
_MOST_COPIES, _COPIED_CELLS = 64, 1 << 21  # of the table of leaves


def count_fours(oriented: Csr) -> int:
    xp, sizes = gpu.xp, oriented.row_sizes()
    longest = int(sizes.max()) if len(sizes) else 0
    each = 32 * (longest // 32 + 1) ** 2
    warps = teams_for(oriented.num_rows, WARP, 4 * each)
    scratch, total = xp.empty(warps * each, np.uint32), xp.zeros(1, np.uint64)
    roots = xp.argsort(-sizes).astype(np.int32)  # long searches start first, so none ends alone
    parts = longest**3 // _LONG_ROW**3 + 1
    long = int((sizes >= _LONG_ROW).sum()) if parts > 1 else 0
    shares = [(0, long, part, parts) for part in range(parts)] + [(long, len(roots), 0, 1)]
    for first, last, *share in shares:
        for turn in turns(first, last, warps):
            search = record(oriented), roots, *turn, *share, scratch, each, total
            gpu.launch("cliques.count_fours", warps * WARP, *search)
    return int(total[0])


def count_leaves(oriented: Csr, turn: Turn, least: int, leaves: Totals) -> int:
    xp, (threads, fields) = gpu.xp, share_out(turn)
    copies = min(threads // BLOCK, _COPIED_CELLS // leaves.size + 1, _MOST_COPIES)
    tables, steps = xp.zeros((copies, *leaves.shape), np.uint64), xp.zeros(1, np.uint64)
    shape = len(leaves) - 1, leaves.shape[1], copies
    search = record(oriented), fields, least, *shape, tables, steps
    gpu.launch("cliques.search_cliques", threads, *search)
    leaves += tables.view(np.int64).sum(axis=0)
    return int(steps[0])


def shelf_record(shelf: Shelf) -> tuple[Any, ...]:
    """Return the fields of branches.cuh's `Shelf`."""
    return *shelf, shelf.rows.shape[1]


def share_out(turn: Turn, more_scratch: int = 0) -> tuple[int, tuple[Any, ...]]:
    """Return the threads for a turn, and the fields of branches.cuh's `Turn`."""
    xp, count, words = gpu.xp, len(turn.branches), 2 * words_in(turn.branches)
    each = words * (4 * (DEPTH + 1) + 32 * words) + more_scratch
    warps = teams_for(count, WARP, 4 * each)
    own = xp.zeros(1, np.uint32), xp.empty(warps * each, np.uint32), each
    return warps * WARP, (turn.branches, count, turn.steps, shelf_record(turn.left), *own)
