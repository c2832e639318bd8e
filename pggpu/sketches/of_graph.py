"""What every kind of sketch has in common: it keeps the graph that it summarises."""

from typing import Any

from pggpu.backends import Backend
from pggpu.graph import Graph
from pggpu.graph.resident import Resident


class OfGraph(Resident):
    __slots__ = ("__weakref__", "_graph")

    _graph: Graph

    @property
    def backend(self) -> Backend:
        return self._graph.backend

    @property
    def graph(self) -> Graph:
        """The graph that was sketched. It supplies labels, degrees and exact checks."""
        return self._graph


def graph_of(source: Any) -> Graph:
    """Return a sketch's graph, or anything else as it is."""
    return source.graph if isinstance(source, OfGraph) else source
