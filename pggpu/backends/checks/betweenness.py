from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Rounded, Sample
from pggpu.support.ragged import Arcs


def run(backend: Backend, sample: Sample) -> Results:
    arcs = Arcs(sample.with_lengths, sample.with_lengths)
    yield (
        "sum_dependencies",
        Rounded(backend.betweenness.sum_dependencies(arcs, sample.vertices[5:7])),
    )
