import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.hyperball import COUNTERS, SMALLEST
from pggpu.support.ragged import Arcs


def run(backend: Backend, sample: Sample) -> Results:
    registers = (np.arange(64 * VERTICES) % 67 // 60).astype(np.uint8).reshape(VERTICES, 64)
    counters = backend.asarray(registers).view(np.uint32)
    counted = backend.hyperball.grow(Arcs(sample.csr, sample.csr), counters, COUNTERS, 2, True)
    hashes = backend.minhash.build_onehash(sample.thinned, 5, sample.key)
    smallest = backend.hyperball.grow(
        Arcs(sample.thinned, sample.thinned), hashes, SMALLEST, 1, False
    )
    yield "grow_balls", (counted, smallest.table)
    yield "unite_balls", backend.hyperball.unite(smallest.table, sample.thinned)
