import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.two_hop import TwoHopQuery


def run(backend: Backend, sample: Sample) -> Results:
    sources, limits = sample.us[:20], backend.xp.full(20, VERTICES, np.int32)
    query = TwoHopQuery(sample.signed, sample.signed, sources, limits, 3, "cosine", sample.eighths)
    yield "best_two_hop", backend.two_hop.rank(query)
