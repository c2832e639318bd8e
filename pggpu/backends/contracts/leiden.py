"""Moving vertices between groups to raise modularity, and contracting the groups.

Weights are positive whole numbers whose sum is exact, so every device makes the same moves.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from pggpu.support.arrays import Array, Flags, Vertices, Weights
from pggpu.support.ragged import Csr


class Level(NamedTuple):
    """An undirected graph. A group is worth to v its weight of v's arcs, less price × (the volume
    of v × the volume of its other vertices − the same product of their skews).

    Skews stand for directions: a volume is the weight out plus the weight in, and a skew is the
    weight out less the weight in.
    """

    csr: Csr  # its rows are in any order
    volumes: Weights
    price: float
    skews: Array = None  # float64, or None
    is_rationed: bool = False  # see `move`


class Partition(NamedTuple):
    groups: Vertices
    volumes: Weights  # of the groups
    skews: Array = None  # float64, or None


def singletons(xp: Any, level: Level) -> Partition:
    skews = None if level.skews is None else level.skews.copy()
    return Partition(xp.arange(level.csr.num_rows, dtype=np.int32), level.volumes.copy(), skews)


class Leiden(Protocol):
    def shuffle(self, chosen: Flags, key: int, bits: int) -> Vertices:
        """Sort the chosen vertices, stably, by the top `bits` of their `random_bits`."""

    def move(
        self, level: Level, partition: Partition, order: Vertices, batch: int, tell: bool
    ) -> Flags:
        """Move each of these vertices to the group that is worth most, if it beats its own. That is
        a neighbour's or, if it is empty, the one with its own number. Ties go to the smaller.

        The vertices of one `batch` all choose before any moves. With `tell`, returns who has a
        neighbour that moved to another group than theirs, unless they chose in a later batch;
        otherwise, an empty array.

        A batch may so overfill a group. Where the level `is_rationed`, a vertex stays, and is told,
        if its gain is below price × its volume × that of the others who chose the group × a random
        fraction. That is made of its `random_bits`, whose key is the batch's first vertex.
        """

    def merge(self, level: Level, within: Vertices, order: Vertices, batch: int) -> Vertices:
        """Start with every vertex alone, and let those that still are join a neighbour's group in
        the same way, only `within` their own part. `order` has all with arcs. Return the groups.

        Groups are connected: a vertex stays if the one that it chose leaves in the same batch. Of
        two that choose each other, the greater moves.
        """

    def contract(self, csr: Csr, groups: Vertices, count: int) -> Csr:
        """Sum the whole weights between groups 0..count-1. Rows may be in any order."""

    def weigh_leaving(self, csr: Csr, groups: Vertices) -> Weights:
        """Return the weight of each vertex's arcs into other groups than its own."""

    def split(self, csr: Csr, groups: Vertices) -> Vertices:
        """Return the smallest vertex that each reaches within its group."""
