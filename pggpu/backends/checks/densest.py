import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.densest import Sharing


def run(backend: Backend, sample: Sample) -> Results:
    csr, vertices = sample.csr._replace(weights=None), sample.vertices
    weights = ((backend.csr.arc_sources(csr) ^ csr.indices) % 7 + 1).astype(np.int64) << 40
    whole = Sharing(csr, 0, weights, weights[:0], weights[:0])
    strengths = backend.densest.burdens(whole, vertices, vertices * 0)
    split = whole._replace(shares=weights // 2, aims=weights // 2)
    loads = backend.densest.balance(split, strengths + 1, strengths // 2, [0, 0.25, 0.4, 0.5])
    yield "balance", [loads, split.shares, split.aims]
    some = vertices[vertices % 3 != 1]
    yield "burdens", [strengths, backend.densest.burdens(split, some, vertices % 5)]
