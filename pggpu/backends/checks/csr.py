from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    yield "build_csr", sample.built
    yield "arc_sources", backend.csr.arc_sources(sample.csr)
    yield "sort_rows", backend.csr.sort_rows(sample.csr, sample.rank)
    yield (
        "copy_runs",
        backend.csr.copy_runs(sample.csr.indices, sample.csr.indptr[:-1], sample.thinned.indptr),
    )
