import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Rounded, Sample


def run(backend: Backend, sample: Sample) -> Results:
    yield "column_dots", backend.gradients.column_dots(sample.block, sample.block)
    solutions = [
        backend.gradients.solve(sample.system, None, block, np.full(block.shape[1], 1e-9), 50)[0]
        for block in (sample.block, sample.block[:, :1].copy())
    ]
    yield "conjugate_gradients", Rounded(solutions)
