"""Shortest paths from many starts. Weights, where lists have them, are lengths of at least 0."""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Counts, Distances, Vertices
from pggpu.support.ragged import Csr


class Searches(NamedTuple):
    """Searches that enter a vertex only if (distance, tie) comes before its limit."""

    starts: Vertices  # one for each search
    ties: Vertices  # one for each search
    limits: tuple[Distances, Vertices]  # a distance and a tie for each vertex
    step: float  # the length of every arc, if the lists have no weights


class Visits(NamedTuple):
    """In no particular order."""

    vertices: Vertices
    searches: Counts  # each visit's position in `starts`
    distances: Distances


class ShortestPaths(Protocol):
    def distances_from(self, csr: Csr, starts: Csr, backward: Csr | None = None) -> Distances:
        """Return, for each list of distinct starts, every vertex's distance from the nearest.

        The reversed lists, `backward`, change no result, but may spare work.
        """

    def run_pruned(self, csr: Csr, searches: Searches, room: int) -> Visits:
        """Run the searches, none of which changes the limits. `room` is a guess at the visits."""
