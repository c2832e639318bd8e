"""The best rows among those that share only hubs with a source, found in a tree of boxes.

A hub is a member that very many rows hold. similarities/hub_tree.py grows the tree.
"""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Counts, Scores, Vertices, Weights
from pggpu.support.ragged import Csr

GAVE_UP = -1


class Tree(NamedTuple):
    """Node 1 is the root, and node i has the children 2i and 2i + 1. The later half are leaves.

    A leaf's rows have one size and the same hubs, with the same weights. A node's box is the range
    of each hub's weight in the rows below it, where a row that lacks the hub has 0. For
    "weighted_cosine", the boxes above the leaves are those of rows scaled to a length of 1.
    """

    highs: Csr  # each node's hubs, and their greatest weights
    lows: Weights  # their least
    sizes: Scores  # the least below each node or, for "union", the greatest
    bases: Scores  # the sum of its lows, and the least size of a row below it without its hubs
    firsts: Vertices  # the smallest row below each node
    leaves: Csr  # the rows of each leaf


class Descent(NamedTuple):
    """`hubs`, `known` and `budgets` have a row for each source."""

    sources: Vertices
    hubs: Csr  # with the source's weights
    known: Csr  # rows to pass over in the tree, with the sums by which they count instead
    budgets: Counts  # the most nodes to open
    sizes: Scores  # of every row
    width: int
    floor: float
    slack: float  # the most that rounding can add to a sum of weights, as a share of it


class HubTree(Protocol):
    def descend(self, tree: Tree, descent: Descent, score: str) -> tuple[Counts, Vertices, Scores]:
        """Return what `two_hop.rank` does, with GAVE_UP for a source whose budget ran out."""
