"""Shortest paths from many starts. Weights, where lists have them, are lengths of at least 0."""

from math import inf
from typing import Any, NamedTuple, Protocol

from pggpu.support.arrays import Counts, Distances, Vertices
from pggpu.support.ragged import Arcs, Csr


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


class Route(NamedTuple):
    """Two distinct vertices, and what a search between them may take for granted."""

    source: int
    target: int
    least: float  # no arc is shorter
    slack: float  # no order of adding a path's lengths gives more than this times another's sum


class ShortestPaths(Protocol):
    def distances_from(
        self, csr: Csr, starts: Csr, backward: Csr | None = None, cutoff: float = inf
    ) -> Distances:
        """Return, for each list of distinct starts, every vertex's distance from the nearest.

        Vertices beyond the `cutoff` are not searched, and get inf. The reversed lists, `backward`,
        change no result, but may spare work.
        """

    def path_between(self, arcs: Arcs, route: Route, spares: list[Any]) -> Vertices:
        """Return the vertices of a shortest path, or none, in time that follows what it touches.

        Lengths are added from the source. The path has the fewest arcs, and of those that remain,
        each vertex back from the target has the least predecessor. `spares` starts empty, and keeps
        scratch memory between calls on the same arcs, which threads may make at once.
        """

    def run_pruned(self, csr: Csr, searches: Searches, room: int) -> Visits:
        """Run the searches, none of which changes the limits. `room` is a guess at the visits."""
