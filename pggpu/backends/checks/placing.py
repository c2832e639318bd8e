import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.placing import NO_ROW
from pggpu.support.ragged import Csr, offsets_of


def run(backend: Backend, sample: Sample) -> Results:
    xp = backend.xp
    yield "renumber", backend.placing.renumber(sample.us, sample.rank, 7)
    for weights in (None, sample.vs / 8):
        total = backend.placing.fingerprint(sample.us, sample.vs, weights)
        yield "hash_arcs" + " with weights" * (weights is not None), np.uint64(total)
    rows = xp.where(sample.us == sample.vs, np.int32(NO_ROW), sample.us)
    backend.placing.count(counts := xp.zeros(VERTICES, np.int64), rows)
    yield "count_rows", counts
    backend.placing.mark(flags := xp.zeros(VERTICES, bool), sample.us)
    yield "mark_rows", flags
    indptr, size = offsets_of(xp, counts), int(counts.sum())
    out, cursors = (
        Csr(indptr, xp.empty(size, np.int32), xp.empty(size, np.float64)),
        indptr[:-1].copy(),
    )
    backend.placing.place(out, cursors, rows, sample.vs, xp.arange(len(rows)) / 8)
    yield "place_arcs", (out, cursors)
    offsets, later, weights = sample.halves[0]
    doubled = (xp.concatenate([each, each]) for each in (later, weights))
    yield "mirror", backend.placing.mirror(offsets, *doubled)
