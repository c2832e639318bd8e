"""Approximate Gaussian elimination, in rounds of vertices that share no edge."""

from typing import NamedTuple, Protocol

from pggpu.backends.contracts.products import System
from pggpu.support.arrays import Offsets, Vertices, Weights
from pggpu.support.ragged import Csr

MOST_STRANDS = 2**31 - 2  # each has an int32 number, from 1


class Eliminated(NamedTuple):
    """Row i is the star of order[i] when it went, without the ground."""

    order: Vertices  # by round, and then by number
    levels: Offsets  # the rounds' bounds in `order`, on the host
    shares: Csr  # each member's weight over the pivot, lightest first
    pivots: Weights  # the sum of each star's weights, the ground's included


class Factor(NamedTuple):
    """An approximate inverse, applied in two sweeps over the vertices.

    Forward, y[order[i]] = r[order[i]] + row i of `earlier` times y. Then backward,
    z[order[i]] = scales[i] * y[order[i]] + row i of `later` times z. Rows are not sorted.
    """

    order: Vertices
    levels: Offsets  # bounds in `order`, on the host; a level's rows are independent
    device_levels: Offsets  # the same, on the device
    earlier: Csr
    later: Csr
    scales: Weights


class Elimination(Protocol):
    def eliminate(self, system: System, rank: Vertices, key: int) -> Eliminated:
        """Eliminate each vertex in the round after its last neighbour of smaller rank.

        The ground is one more vertex, which stays. Every edge starts as two *strands*. A star's
        members i and j are due an edge of weight wi * wj / pivot, and the star's strands are used
        again for those edges, so they never multiply. Up to five members get exactly what is due,
        if the strands suffice. Otherwise each member sends all that it owes the heavier ones along
        two strands, or one if it brought no more, to members drawn by weight.

        Weights are summed as integers, so every device and schedule gives the same bits.
        """
