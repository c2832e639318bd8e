import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.components import Balance


def run(backend: Backend, sample: Sample) -> Results:
    yield "component_roots", backend.components.find_roots(sample.csr)
    xp, n = backend.xp, sample.csr.num_rows
    parents = xp.arange(n, dtype=np.int32)
    backend.components.link(parents, sample.us[:900], sample.vs[:900])
    yield "link", (roots := backend.components.roots_of(parents))
    us, vs = backend.components.edges_across(sample.csr, 1, n - 1, roots, Balance(0.25, 2.0))
    yield "edges_across", xp.sort(us.astype(np.int64) * n + vs)
    arcs, _ = backend.csr.build(
        sample.us[:1500], sample.vs[:1500], None, sample.csr.num_rows, False, "max"
    )
    yield "weak_components", backend.components.number(backend.components.find_roots(arcs, True))
    yield "find_strong_roots", backend.components.find_strong_roots(arcs)
    sparse, _ = backend.csr.build(
        sample.us[:900], sample.vs[:900], None, sample.csr.num_rows, True, "max"
    )
    yield "find_blocks", backend.components.find_blocks(sparse)
