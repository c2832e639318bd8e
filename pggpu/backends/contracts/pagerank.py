"""Finishing a step of PageRank, for every column of a block.

A vertex's *flow* is its rank over its weighted degree, or its rank if that is 0.
"""

from typing import NamedTuple, Protocol

import numpy as np

from pggpu.support.arrays import Block


class Step(NamedTuple):
    """The plain step gives the ranks alpha × arrivals + lost × restart."""

    degrees: Block  # the same in every column
    restart: Block
    alpha: float
    lost: np.ndarray  # for each column, on the host
    stride: float  # the new flows lie so many times as far from the earlier as the plain step's


class PageRank(Protocol):
    def settle(self, step: Step, arrivals: Block, flows: Block, earlier: Block) -> np.ndarray:
        """Overwrite the `earlier` flows with the next, and return two rows of sums, on the host.

        They are the new rank of the vertices that have a way out, and the sizes of the plain
        step's changes in rank.
        """
