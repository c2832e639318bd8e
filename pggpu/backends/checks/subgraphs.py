from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    yield "rank_by_degree", sample.rank
    yield "orient", (sample.ranked, backend.subgraphs.orient(sample.csr, sample.rank, False))
    yield "edge_ends", backend.subgraphs.edge_ends(sample.csr)
    yield "keep_random_edges", sample.thinned
    yield (
        "keep_monochrome_edges",
        backend.subgraphs.keep_monochrome_edges(sample.csr, 3, sample.key),
    )
    csr, vertices = sample.csr._replace(weights=None), sample.vertices
    yield "induce", backend.subgraphs.induce(csr, vertices[vertices % 3 != 1])
    yield "induce a few", backend.subgraphs.induce(csr, vertices[:5])
