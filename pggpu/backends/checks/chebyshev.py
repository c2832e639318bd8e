import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.chebyshev import Recurrence


def run(backend: Backend, sample: Sample) -> Results:
    block = backend.asarray(np.arange(8 * VERTICES, dtype=np.float32).reshape(-1, 8) % 7)
    recurrence = Recurrence(sample.csr, sample.signed.weights.astype(np.float32), block, 2.0, 0.5)
    previous = block * block
    backend.chebyshev.advance(recurrence, block[1], block, previous)
    yield "chebyshev_step", previous
