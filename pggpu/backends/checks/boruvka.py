import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.boruvka import UNSEEN


def run(backend: Backend, sample: Sample) -> Results:
    csr, offers = sample.with_lengths, backend.xp.full(VERTICES, UNSEEN, np.uint64)
    scores = csr.weights.astype(np.float32)
    rounds = (sample.vertices // size for size in (3, 90))
    yield (
        "best_crossing_edges",
        [backend.boruvka.best_crossing_edges(csr, scores, groups, offers) for groups in rounds],
    )
