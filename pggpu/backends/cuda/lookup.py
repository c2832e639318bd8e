"""A hash table of positions."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arrays import Totals, Vertices


def insert(slots: Vertices, labels: Totals, first: int) -> None:
    table = (slots, len(slots) // 2, labels)
    gpu.launch("lookup.enter_labels", len(labels) - first, *table, first, len(labels))


def find(slots: Vertices, labels: Totals, wanted: Totals) -> Vertices:
    positions, table = gpu.xp.empty(len(wanted), np.int32), (slots, len(slots) // 2, labels)
    gpu.launch("lookup.find_labels", len(wanted), *table, wanted, len(wanted), positions)
    return positions
