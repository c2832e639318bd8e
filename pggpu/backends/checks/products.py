import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    system, block = sample.system, sample.block
    square = backend.asarray(np.arange(4.0).reshape(2, 2))
    yield "matrix_product", square @ square  # needs cuBLAS, which may be missing
    yield "multiply", backend.products.multiply(system.csr, block)
    yield "apply_system", backend.products.apply_system(system, block)
    yield "random_currents", backend.products.random_currents(system, 8, sample.key)
    yield "squared_distances", backend.products.squared_distances(block, sample.us, sample.vs)
    onward, back = sample.halves
    matrices = (
        backend.products.sparse_matrix(back),
        backend.products.sparse_matrix(onward._replace(weights=None)),
    )
    yield "sparse_product", backend.products.sparse_product(*matrices).data.sum()
