import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    keys, groups = backend.xp.arange(1, len(sample.us) + 1, dtype=np.uint64), sample.vertices // 3
    yield (
        "best_crossing_edges",
        backend.boruvka.best_crossing_edges(sample.us, sample.vs, keys, groups),
    )
