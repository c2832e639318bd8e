"""One round of Borůvka's method."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, record
from pggpu.support.arrays import ArcValues, Keys, Vertices
from pggpu.support.ragged import Csr


def best_crossing_edges(csr: Csr, scores: ArcValues, groups: Vertices, offers: Keys) -> Keys:
    graph, bits = record(csr), scores.view(np.uint32)
    found, best = (gpu.xp.zeros(csr.num_rows, np.uint64) for _ in range(2))
    gpu.launch("boruvka.search_rows", arc_threads(csr), graph, bits, groups, offers, found)
    gpu.launch("boruvka.offer_edges", csr.num_rows, graph, groups, found, offers, best)
    return best
