"""Finishing a step of PageRank."""

import numpy as np

from pggpu.backends.contracts.pagerank import Step
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arrays import Block


def settle(step: Step, arrivals: Block, flows: Block, earlier: Block) -> np.ndarray:
    threads, width = min(flows.size, gpu.resident_threads), flows.shape[1]
    partials = gpu.xp.empty((2, width, gpu.blocks_for(threads)), np.float64)
    terms = step._replace(lost=gpu.xp.asarray(step.lost)), flows.size, width
    gpu.launch("pagerank.settle", threads, *terms, arrivals, flows, earlier, partials)
    return partials.sum(axis=2).get()
