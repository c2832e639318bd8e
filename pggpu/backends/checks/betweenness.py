from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Rounded, Sample
from pggpu.support.ragged import Arcs


def run(backend: Backend, sample: Sample) -> Results:
    graphs = sample.with_lengths, sample.csr._replace(weights=None)
    sums = [
        backend.betweenness.sum_dependencies(Arcs(csr, csr), sample.vertices[5:7]) for csr in graphs
    ]
    yield "sum_dependencies", Rounded(backend.xp.stack(sums))
    yield (
        "sum_on_arcs",
        Rounded(backend.betweenness.sum_on_arcs(Arcs(graphs[0], graphs[0]), sample.vertices[5:7])),
    )
