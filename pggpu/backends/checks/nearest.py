from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    least = backend.nearest.new_least(VERTICES, 3)
    yield "keep_least", (backend.nearest.keep_least(sample.with_lengths, least), least)
    yield "find_arcs", backend.nearest.find_arcs(sample.thinned, sample.us, sample.vs)
