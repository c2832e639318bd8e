import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.elimination import Factor
from pggpu.support.ragged import Csr


def run(backend: Backend, sample: Sample) -> Results:
    xp, csr = backend.xp, sample.csr
    yield "independent_set", backend.elimination.independent_set(csr, 12, 2, sample.key)
    stars = Csr(xp.arange(0, 25, 6, dtype=np.int64), csr.indices[:24], csr.weights[:24])
    yield (
        "sample_stars",
        backend.elimination.sample_stars(stars, sample.system.ground[:4], sample.key),
    )
    # Two levels: the first half of the vertices, and then the half that depends on it.
    levels, (later, earlier) = np.array([0, VERTICES // 2, VERTICES]), sample.halves
    scales = 1 / sample.system.ground
    factor = Factor(sample.vertices, levels, backend.asarray(levels), earlier, later, scales)
    yield "apply_factor", backend.elimination.apply_factor(factor, sample.block)
