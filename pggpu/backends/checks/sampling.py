import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.sampling import Chances


def run(backend: Backend, sample: Sample) -> Results:
    csr, key = sample.csr, sample.key
    uniform = backend.xp.arange(csr.num_arcs + 1, dtype=np.int64)
    chances = Chances(csr.indptr * 1000, uniform, uniform)
    yield "draw_diamonds", backend.sampling.draw_diamonds(sample.signed, chances, 5, 1000, key)
    yield "sample_arcs", backend.sampling.draw_arcs(csr, 5, 1000, key)
    yield "probe_triangles", backend.sampling.probe_triangles(csr, sample.us, sample.vs, 5, key)
