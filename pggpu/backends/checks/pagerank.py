import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Rounded, Sample
from pggpu.backends.contracts.pagerank import Step


def run(backend: Backend, sample: Sample) -> Results:
    block, earlier = sample.block, sample.block * 2
    step = Step(block, block + 1, 0.85, np.array([0.5, 0.25, 0, 1]), 1.25)
    sums = backend.pagerank.settle(step, block * block, block + 2, earlier)
    yield "settle_ranks", Rounded((sums, earlier))
