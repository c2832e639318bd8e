from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    order, levels, shares, pivots = sample.eliminated
    yield "eliminate", (order, levels, *shares, pivots)
