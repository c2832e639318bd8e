import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.nn_descent import STRIDE, VACANT, Lattice
from pggpu.support.ragged import Csr


def run(backend: Backend, sample: Sample) -> Results:
    points = (np.arange(40 * STRIDE).reshape(40, -1) ** 2 % 9973 - 5000).astype(np.int32)
    norms = (points * points).sum(axis=1, dtype=np.int32)
    lattice = Lattice(backend.asarray(points.astype(np.int16)), backend.asarray(norms))
    groups = Csr(backend.asarray(np.array([0, 20, 60, 80])), sample.vertices[:80])
    lists = backend.xp.full((40, 5), VACANT, np.uint64)
    backend.nn_descent.introduce(lattice, groups, lists)
    yield "near_points", lists
