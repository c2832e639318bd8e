import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.lookup import EMPTY


def run(backend: Backend, sample: Sample) -> Results:
    slots, labels = backend.xp.full(4096, EMPTY, np.int32), backend.xp.arange(1000) * 3 - 70
    backend.lookup.insert(slots, labels, 0)
    yield "find_labels", backend.lookup.find(slots, labels, sample.vs.astype(np.int64))
