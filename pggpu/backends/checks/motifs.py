import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    names = (VERTICES - 1 - sample.rank).astype(np.int32)
    rising, _ = backend.csr.build(names[sample.us], names[sample.vs], None, VERTICES, True, "max")
    yield "cycles", [backend.motifs.count_cycles(rising, every) for every in (False, True)]
    # The hubs come first in the sample's own order, and so have rows long enough for a block.
    upward = backend.subgraphs.orient(sample.thinned, VERTICES - 1 - sample.vertices, False)
    triangles = backend.triangles.count_on_edges(sample.thinned)
    yield "over_triangles", list(backend.motifs.count_over_triangles(upward, triangles))
