from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    words = (5 * sample.csr.num_arcs + 9 * VERTICES) // 32 + 1
    encoded = backend.adaptive.build(sample.csr, 5, 11, words)
    yield "build_adaptive", encoded
    matches = backend.adaptive.count_matches(encoded, sample.signed, 5, 11, sample.vs, sample.us)
    yield "adaptive_matches", matches
