"""The steps of approximate elimination, and the sweeps that apply its factor."""

import math

import numpy as np

from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.backends.cuda.runtime.schemes import lists, new_relay, record, sum_threads
from pggpu.support.arrays import Block, Flags, Vertices, Weights
from pggpu.support.ragged import Csr

_FEW_THREADS = 2 * BLOCK  # one block gets through such a level in about the time of a launch


def independent_set(csr: Csr, largest: int, rounds: int, key: int) -> Flags:
    n = csr.num_rows
    state = (*lists(csr), gpu.xp.empty(n, np.int64), gpu.xp.zeros(n, bool))
    for turn in range(rounds):
        gpu.launch("elimination.rank_candidates", n, *state, largest, turn == 0, key)
        gpu.launch("elimination.choose_minima", n, *state)
    return state[-1]


def sample_stars(stars: Csr, pivots: Weights, key: int) -> tuple[Vertices, Vertices, Weights]:
    us, vs, weights, sums = (gpu.xp.empty(stars.num_arcs, dtype) for dtype in "iidd")
    arguments = (*lists(stars), stars.weights, pivots, key, us, vs, weights, sums)
    gpu.launch("elimination.sample_stars", stars.num_rows, *arguments)
    return us, vs, weights


def apply_factor(factor: Factor, block: Block) -> Block:
    width, out = block.shape[1], gpu.xp.empty(block.shape, np.float64)
    # The late rows, which cost most, are the long ones.
    threads_each = 4 * sum_threads(factor.later, width) / max(factor.later.num_rows, 1)
    stages = factor.stages(int(_FEW_THREADS / max(threads_each, 1)))
    schedule = (factor.order, factor.scales, factor.device_levels)
    relay = new_relay(max(math.ceil(len(block) * threads_each), BLOCK), width)
    for rows, forward, source in ((factor.earlier, True, block), (factor.later, False, out)):
        for low, high in stages if forward else stages[::-1]:
            count = int(factor.levels[high] - factor.levels[low])
            threads = math.ceil(count * threads_each) if high == low + 1 else BLOCK
            arguments = (record(rows), schedule, low, high, forward, relay, source, out)
            gpu.launch("elimination.sweep", threads, *arguments)
    return out
