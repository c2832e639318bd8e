import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    block = backend.asarray(np.arange(8.0 * VERTICES).reshape(-1, 8) % 7)
    blocks, out = [block, block * block], backend.subspaces.zeros(VERTICES, 8, np.float64)
    yield "inner_products", backend.subspaces.inner_products(blocks, [block], sample.eighths)
    backend.subspaces.combine(blocks, np.arange(128.0).reshape(16, 8), [out])
    yield "combine", out
    rest = block * block
    backend.subspaces.subtract_scaled(rest, block, sample.eighths, block[1])
    yield "subtract_scaled", rest
    singles, doubles = block.astype(np.float32), block.copy()
    backend.subspaces.scale_rows(block, sample.eighths, singles)
    backend.subspaces.scale_rows(singles, sample.eighths, doubles)
    yield "scale_rows", doubles
