import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.two_hop import TwoHopQuery


def run(backend: Backend, sample: Sample) -> Results:
    sources, limits = sample.us[:20], backend.xp.full(20, VERTICES, np.int32)
    query = TwoHopQuery(sample.signed, sample.signed, sources, limits, 3, "cosine", sample.eighths)
    yield "best_two_hop", backend.two_hop.rank(query)
    plain, sizes = sample.csr._replace(weights=None), sample.eighths + 8000
    query = TwoHopQuery(
        plain,
        plain,
        sample.vertices[:60],
        backend.xp.full(60, VERTICES, np.int32),
        3,
        skip_self=True,
    )
    yield "bounded_two_hop", backend.two_hop.rank(query._replace(middle_weights=sample.eighths + 1))
    lengths = sample.signed._replace(weights=abs(sample.signed.weights))
    query = TwoHopQuery(lengths, lengths, sources, limits, 3, "weighted_jaccard", sizes=sizes)
    yield "weighted_two_hop", backend.two_hop.rank(query)
