"""Thinning the search tree of cliques by levels. patterns/clique_tree.py has the method."""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Array, Counts, Keys, Offsets, Scores, Totals, Vertices
from pggpu.support.ragged import Csr

LOG_BITS = 32  # Logarithms are to base 2, in fixed point, so that every device chooses alike.
SHARE_BITS = 20  # So are guesses and bounds. One over 2 ** SHARE_BITS units is cut down to that.
MOST_HALVINGS = 62  # of a child's chance


class Matrices(NamedTuple):
    """For each root, the edges from each member to earlier ones, in the device's own layout."""

    bits: Array
    starts: Offsets
    sizes: Counts


class Level(NamedTuple):
    """The nodes of the tree that have been expanded."""

    candidates: Array  # a row of bits for each
    roots: Vertices  # whose matrix it lies in
    paths: Keys  # a hash of the way to it, from which its children's coins follow
    colors: Counts  # suffice for its candidates


class Nodes(NamedTuple):
    """Nodes that wait. Each adds a vertex to a node of the level above."""

    parents: Vertices
    vertices: Vertices  # as places in the matrix
    sizes: Counts  # of their candidates
    halvings: Counts  # a node was reached with a chance of 2 ** -halvings
    guesses: Scores  # at its cliques, over that chance


class Rule(NamedTuple):
    log_factorials: Totals  # up to the largest size
    log_unit: int  # All counts are in this unit.
    missing: int  # vertices, from each node's clique. At least 2.


class Outcome(NamedTuple):
    """Each node's cliques, over its chance."""

    values: Scores  # the count if it was evident, and else the sum of all children's guesses
    bounds: Scores  # at least the count, unless they reach 2 ** SHARE_BITS
    kept: Counts  # children


class CliqueSampling(Protocol):
    def start(self, ranked: Csr, members: Csr, paths: Keys) -> tuple[Matrices, Level]:
        """Build a matrix for each sorted row of `members`, and a node that has them all as
        candidates. Arcs of `ranked` lead to smaller vertices, in any order."""

    def expand(
        self,
        matrices: Matrices,
        above: Level,
        nodes: Nodes,
        rule: Rule,
        slots: Offsets,
        children: Nodes,
    ) -> tuple[Level, Outcome]:
        """Toss a coin for each child of each node, and write node i's that are kept from slots[i]
        of `children`, in order and but for their parents.

        A child's chance is halved as often as its bound, over that chance, stays within a unit.
        """
