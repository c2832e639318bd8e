from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    yield "component_roots", backend.components.find_roots(sample.csr)
    arcs, _ = backend.csr.build(
        sample.us[:1500], sample.vs[:1500], None, sample.csr.num_rows, False, "max"
    )
    yield "find_strong_roots", backend.components.find_strong_roots(arcs)
    sparse, _ = backend.csr.build(
        sample.us[:900], sample.vs[:900], None, sample.csr.num_rows, True, "max"
    )
    yield "find_blocks", backend.components.find_blocks(sparse)
