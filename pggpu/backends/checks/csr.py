from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    yield "build_csr", sample.built
    yield "arc_sources", backend.csr.arc_sources(sample.csr)
