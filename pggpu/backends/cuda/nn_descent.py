"""Improving lists of near points, with a warp for each group."""

import numpy as np

from pggpu.backends.contracts.nn_descent import Lattice
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import record
from pggpu.support.arrays import Keys
from pggpu.support.ragged import Csr

_WIDEST_TEAM = 8  # lanes, which read 128 bytes at once


def introduce(lattice: Lattice, groups: Csr, lists: Keys) -> None:
    words = lattice.points.view(np.uint32)
    width = words.shape[1] // 4
    team = min(1 << width.bit_length() - 1, _WIDEST_TEAM)
    arguments = ((words, lattice.norms, len(words), width), team, record(groups))
    gpu.launch("nn_descent.introduce", groups.num_rows * WARP, *arguments, lists, lists.shape[1])
