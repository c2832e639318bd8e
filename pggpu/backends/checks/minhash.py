from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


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
