"""Thinning the search tree of cliques."""

import numpy as np

from pggpu.backends.contracts.clique_sampling import Level, Matrices, Nodes, Outcome, Rule
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import record
from pggpu.support.arrays import Keys, Offsets
from pggpu.support.ragged import Csr, offsets_of


def start(ranked: Csr, members: Csr, paths: Keys) -> tuple[Matrices, Level]:
    xp, sizes, count = gpu.xp, members.row_sizes(), members.num_rows
    words = (sizes + 31) // 32
    starts, slabs = offsets_of(xp, 32 * words * words), offsets_of(xp, words)
    cells, tasks, widest = xp.stack([starts[-1], slabs[-1], words.max()]).tolist()
    matrices = Matrices(xp.zeros(cells, np.uint32), starts, sizes.astype(np.int32))
    job = (record(ranked), record(members), slabs, matrices)
    gpu.launch("clique_sampling.fill_matrices", tasks * WARP, *job)
    everyone = xp.full((count, widest), np.uint32(2**32 - 1), np.uint32)
    return matrices, Level(everyone, xp.arange(count, dtype=np.int32), paths, matrices.sizes)


def expand(
    matrices: Matrices, above: Level, nodes: Nodes, rule: Rule, slots: Offsets, children: Nodes
) -> tuple[Level, Outcome]:
    xp, count, words = gpu.xp, len(nodes.parents), above.candidates.shape[1]
    level = Level(*(xp.empty((count, *part.shape[1:]), part.dtype) for part in above))
    outcome = Outcome(*(xp.empty(count, kind) for kind in (np.float64, np.float64, np.int32)))
    scratch = xp.empty(gpu.blocks_for(count * WARP) * (BLOCK // WARP) * 2 * words, np.uint32)
    job = (matrices, above, nodes, rule, slots, children, level, (*outcome, count, words, scratch))
    gpu.launch("clique_sampling.expand_nodes", count * WARP, *job)
    return level, outcome
