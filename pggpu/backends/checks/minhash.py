import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.minhash import WITNESSES


def run(backend: Backend, sample: Sample) -> Results:
    minima = backend.minhash.build_khash(sample.csr, sample.keys)
    yield "build_khash", minima
    yield "khash_matches", backend.minhash.khash_matches(minima, sample.us, sample.vs)
    smallest = backend.minhash.build_onehash(sample.csr, 6, sample.key)
    yield "build_onehash", smallest
    yield (
        "onehash_overlap",
        backend.minhash.onehash_overlap(smallest, sample.csr, sample.us, sample.vs),
    )
    witnesses = backend.xp.zeros((VERTICES, WITNESSES), np.uint64)
    backend.minhash.add_witnesses(witnesses, sample.key, sample.us, sample.vs.astype(np.uint64))
    yield "add_witnesses", witnesses
    yield "compare_witnesses", backend.minhash.compare_witnesses(witnesses, sample.us, sample.vs)
