import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.leiden import Level, Partition


def run(backend: Backend, sample: Sample) -> Results:
    csr, order = sample.csr._replace(weights=None), sample.vertices * 3 % VERTICES
    level = Level(csr, csr.row_sizes().astype(np.float64), 1 / csr.num_arcs)
    partition = Partition(sample.vertices.copy(), level.volumes.copy())
    yield "shuffle", backend.leiden.shuffle(sample.vertices[7:], sample.key)
    yield "move", (backend.leiden.move(level, partition, order, 300, True), *partition)
    yield "merge", backend.leiden.merge(level, sample.vertices % 2, order, 300)
    smaller = backend.leiden.contract(csr, sample.vertices % 7, 7)
    yield "contract", (smaller.indptr, backend.products.multiply(smaller, sample.block[:7]))
