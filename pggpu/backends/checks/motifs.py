import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.support.ragged import Csr

_RIM = 17_000


def _double_wheel(backend: Backend) -> Csr:
    """One block takes the first hub and several share the second. Most of their ends are far."""
    rim = np.arange(_RIM, dtype=np.int32)
    ends = np.tile(rim, 3), np.r_[np.roll(rim, 1), 0 * rim + _RIM, 0 * rim + _RIM + 1]
    us, vs = map(backend.asarray, ends)
    return backend.csr.build(us, vs, None, _RIM + 2, True, "max")[0]


def run(backend: Backend, sample: Sample) -> Results:
    names = (VERTICES - 1 - sample.rank).astype(np.int32)
    rising, _ = backend.csr.build(names[sample.us], names[sample.vs], None, VERTICES, True, "max")
    yield "cycles", [backend.motifs.count_cycles(rising, every) for every in (False, True)]
    yield "cycles_at_hubs", backend.motifs.count_cycles(_double_wheel(backend), True)
    # The hubs come first in the sample's own order, and so have rows long enough for a block.
    upward = backend.subgraphs.orient(sample.thinned, VERTICES - 1 - sample.vertices, False)
    triangles = backend.triangles.count_on_edges(sample.thinned)
    yield "over_triangles", list(backend.motifs.count_over_triangles(upward, triangles))
