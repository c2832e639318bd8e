import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    some = sample.sets._replace(owners=sample.vertices[::3].copy())
    yield "bbit_build", [backend.bbit.build(some, 3, bits, sample.key) for bits in (8, 16)]
    table = backend.xp.zeros((VERTICES, 4), np.uint32)
    backend.bbit.insert(table, 8, sample.key, sample.us, sample.vs)
    yield "bbit_insert", table
    yield "bbit_levels", backend.bbit.sum_levels(table, 8, backend.xp.arange(256) ** 2)
