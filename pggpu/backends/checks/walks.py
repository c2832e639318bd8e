import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.walks import Law
from pggpu.support.ragged import offsets_of


def run(backend: Backend, sample: Sample) -> Results:
    xp, walks, starts = backend.xp, backend.walks, sample.vertices[::14].copy()
    csr, weighted = sample.csr._replace(weights=None), sample.with_lengths
    ticks = offsets_of(xp, weighted.weights.astype(np.int64) << 40).view(np.uint64)
    laws = {
        "uniform walks": Law(csr, None, None, 1.0, 1.0, False),
        "node2vec walks": Law(csr, None, walks.hash_rows(csr), 30.0, 50.0, False),
        "weighted walks": Law(weighted, ticks, walks.hash_rows(weighted), 0.25, 0.5, False),
    }
    for name, law in laws.items():
        yield name, walks.walk(law, starts, 10, sample.key)
    offsets = offsets_of(xp, xp.minimum(csr.sizes_at(starts), 5))
    yield "sample_rows", walks.sample_rows(csr, starts, offsets, sample.key)
