"""A graph's adjacency lists as sets, whether it has one side, two, or directions."""

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from pggpu.graph import bipartite, edgelist
from pggpu.graph.accepting import called
from pggpu.graph.bipartite import Bipartite
from pggpu.graph.graph import Graph
from pggpu.graph.kept import inward
from pggpu.graph.labels import Labels
from pggpu.graph.losses import warn_of_lost_directions
from pggpu.graph.rows import first_rows
from pggpu.support import checks
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Totals, Vertices
from pggpu.support.caching import Caching
from pggpu.support.ragged import Csr

AnyGraph: TypeAlias = Graph | Bipartite

DIRECTIONS = ("out", "in")


def lists_of(g: AnyGraph, direction: str | None = None) -> "Lists":
    if not isinstance(g, Graph):
        refuse_direction(direction, g)
        return _TwoSided(g)
    if direction is not None:
        checks.one_of("direction", direction, DIRECTIONS)
        warn_of_lost_directions(g.losses.directions, called())
    return _Directed(g, direction) if g.directed else Lists(g)


def refuse_direction(direction: str | None, source: Any) -> None:
    if direction is not None:
        raise ValueError(f"direction applies to a Graph, not to a {type(source).__name__}")


class Lists(Caching):
    """The first rows of `csr` are the sets, and its last rows stand for their members. In an
    undirected Graph those are the same rows."""

    is_two_sided = False

    def __init__(self, g: Any) -> None:
        self.backend, self.labels, self.given = g.backend, g.labels, g

    @property
    def graph(self) -> Any:
        """The Graph or Bipartite whose `csr` this is."""
        return self.given

    @property
    def csr(self) -> Csr:
        return self.graph.csr

    @property
    def sets(self) -> Csr:
        return first_rows(self.csr, self.labels.count)

    @property
    def members(self) -> Labels:
        return self.labels

    def member_ids(self) -> Vertices | None:
        """Return what sketches hash for each row of `csr`, or None for its position."""
        return self.labels.ids

    def all_degrees(self) -> Totals:
        """Return the degree of every row of `csr`, on either side."""
        return self.graph.degrees

    def with_holders(self, csr: Csr) -> Csr:
        """`csr` is ours, with any weights. Let every member lead back to the sets that hold it."""
        return csr

    def as_bipartite(self) -> Bipartite:
        return Bipartite.of_rows(self.labels, self.labels, self.csr)

    def united(self, other: Any) -> AnyGraph:
        """Return the edges of this graph and one of its kind, without weights."""
        return Graph.build(edgelist.united(self.graph.edge_list(), other.edge_list()), False)

    def joined(self, purpose: str, remedy: str) -> Graph:
        """Return the graph whose edges join the vertices that are compared."""
        return self.given


class _TwoSided(Lists):
    is_two_sided = True

    @property
    def members(self) -> Labels:
        return self.graph.member_labels

    def member_ids(self) -> Vertices:
        """A left vertex is nobody's member, and takes a number that no member has."""
        xp, left, ids = self.backend.xp, self.labels.count, self.members.ids
        numbers = xp.arange(-left, self.members.count, dtype=np.int32)
        return numbers if ids is None else xp.concatenate([numbers[:left], ids])

    def all_degrees(self) -> Totals:
        return self.csr.row_sizes() + sizes_of(self.backend.xp, self.csr.indices, self.csr.num_rows)

    def with_holders(self, csr: Csr) -> Csr:
        return bipartite.both_ways(self.backend, csr)

    def as_bipartite(self) -> Bipartite:
        return self.graph

    def united(self, other: Any) -> AnyGraph:
        return bipartite.united(self.graph, other)

    def joined(self, purpose: str, remedy: str) -> Graph:
        raise ValueError(
            f"{purpose} needs edges between the vertices that are compared, and a Bipartite has "
            f"none: {remedy or 'use its to_graph()'}"
        )


class _Directed(_TwoSided):
    """The successors, or the predecessors, are the right side of a Bipartite."""

    def __init__(self, g: Graph, direction: str | None) -> None:
        super().__init__(g)
        self._direction = direction

    @cached_property
    def graph(self) -> Bipartite:
        if self._direction is None:
            raise ValueError(
                f"{called() or 'an index'} needs an undirected graph or a direction: call "
                'to_undirected() first, or set direction to "out" or "in"'
            )
        g = self.given
        rows = g.csr if self._direction == "out" else inward(g, g.csr)
        return Bipartite.of_rows(self.labels, self.labels, rows)

    joined = Lists.joined
