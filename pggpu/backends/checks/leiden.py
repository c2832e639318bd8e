import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.leiden import Level, singletons


def run(backend: Backend, sample: Sample) -> Results:
    csr, order = sample.csr._replace(weights=None), sample.vertices * 3 % VERTICES
    volumes = csr.row_sizes().astype(np.float64)
    level = Level(csr, volumes, 1 / csr.num_arcs, volumes * (sample.vertices % 3 - 1), True)
    partition = singletons(backend.xp, level)
    yield "shuffle", backend.leiden.shuffle(sample.vertices % 5 > 0, sample.key, 3)
    yield "move", (backend.leiden.move(level, partition, order, 300, True), *partition)
    yield "merge", backend.leiden.merge(level, sample.vertices % 2, order, 300)
    smaller = backend.leiden.contract(csr, sample.vertices % 7, 7)
    yield "contract", (smaller.indptr, backend.products.multiply(smaller, sample.block[:7]))
    yield "weigh_leaving", backend.leiden.weigh_leaving(csr, sample.vertices % 7)
    yield "split", backend.leiden.split(csr, sample.vertices % 7)
