"""What similarity sees of a graph or a Bipartite: the first rows of its `csr`, as sets."""

from typing import TypeAlias

from pggpu.graph.bipartite import Bipartite, both_ways
from pggpu.graph.graph import Graph
from pggpu.graph.kept import inward
from pggpu.graph.losses import warn_of_lost_directions
from pggpu.graph.rows import first_rows
from pggpu.support import checks
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Totals
from pggpu.support.ragged import Csr

Neighborhoods: TypeAlias = Graph | Bipartite  # the graph is undirected

DIRECTIONS = ("out", "in")


def in_direction(g: Graph, direction: str | None, function: str) -> Neighborhoods:
    """A directed graph's successors, or its predecessors, become the right side of a Bipartite."""
    if direction is None:
        if g.directed:
            raise ValueError(
                f"{function} needs an undirected graph or a direction: call to_undirected() first, "
                'or set direction to "out" or "in"'
            )
        return g
    checks.one_of("direction", direction, DIRECTIONS)
    warn_of_lost_directions(g.losses.directions, function)
    if not g.directed:
        return g
    return Bipartite.of_rows(g.labels, g.labels, g.csr if direction == "out" else inward(g, g.csr))


def as_bipartite(g: Neighborhoods) -> Bipartite:
    return g if isinstance(g, Bipartite) else Bipartite.of_rows(g.labels, g.labels, g.csr)


def own_rows(g: Neighborhoods) -> Csr:
    return first_rows(g.csr, g.labels.count)


def all_degrees(g: Neighborhoods) -> Totals:
    """Return the degree of every row of `csr`, on either side."""
    if isinstance(g, Graph):
        return g.degrees
    return g.csr.row_sizes() + sizes_of(g.backend.xp, g.csr.indices, g.csr.num_rows)


def with_holders(g: Neighborhoods, csr: Csr) -> Csr:
    """`csr` is g's, with any weights. Let every member lead back to the sets that hold it."""
    return csr if isinstance(g, Graph) else both_ways(g.backend, csr)
