"""Sharing each edge's weight between its two ends, so that the vertices' loads come out even.

Weights and shares are integers, so every sum is exact. All weights together stay below 2⁶¹.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from pggpu.support.arrays import Counts, Totals, Vertices
from pggpu.support.ragged import Csr


class Sharing(NamedTuple):
    """An undirected graph, and a value for each arc. Those of an edge's two arcs add up to its
    weight, but for `weights`, which are equal. A vertex's *load* is the sum of its row's shares."""

    csr: Csr  # with no weights of its own
    unit: int  # the weight of every edge, if `weights` is empty
    weights: Totals
    shares: Totals  # empty until the edges are split: each end then counts the whole
    aims: Totals  # where the last step of `balance` led, before momentum and limits


class Densest(Protocol):
    def balance(
        self, sharing: Sharing, strengths: Totals, loads: Totals, momenta: Sequence[float]
    ) -> Totals:
        """Take a step of FISTA for each momentum, in place, and return the new loads.

        A strength is the sum of a row's weights. The arc u → v gets the aim share − weight ·
        (load u − load v) / (strength u + strength v), and the share aim + momentum · (aim − last
        aim), within 0 and its weight. Products are float32, and are rounded toward zero.
        """

    def burdens(self, sharing: Sharing, rows: Vertices, tiers: Counts) -> Totals:
        """Return the loads that some vertices would have if every edge between two tiers went
        wholly to its end in the greater."""
