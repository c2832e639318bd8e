from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    yield "kronecker_edges", backend.kronecker.draw_edges(21, 1000, sample.key)
