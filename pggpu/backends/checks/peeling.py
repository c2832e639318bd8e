import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.peeling import NumberedEdges


def run(backend: Backend, sample: Sample) -> Results:
    yield "peel_vertices", backend.peeling.peel_vertices(sample.csr)
    yield "peel_both_ways", backend.peeling.peel_vertices(*sample.halves)
    hubs, others = map(backend.asarray, np.array(np.triu_indices(30, 1), np.int32)[:, 12:].copy())
    csr, _ = backend.csr.build(hubs, others, backend.xp.arange(len(hubs)) * 1.0, 30, True, "max")
    edges = NumberedEdges(csr._replace(weights=None), csr.weights.astype(np.int32), hubs, others)
    yield (
        "peel_edges",
        backend.peeling.peel_edges(edges, backend.triangles.count_on_edges(edges.csr)),
    )
