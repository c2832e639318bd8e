from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    oriented = backend.subgraphs.orient(sample.thinned, sample.rank, False)
    yield "clique_leaves", [backend.cliques.count_leaves(oriented, k) for k in (4, 5)]
