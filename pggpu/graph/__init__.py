"""The graph, and the validation of everything that becomes one."""

from pggpu.graph.bipartite import Bipartite
from pggpu.graph.graph import Graph
from pggpu.graph.guards import (
    on_any_graph,
    on_undirected_graph,
    question_loops,
    require_graph,
    require_plain_weights,
    require_undirected,
)

__all__ = [
    "Bipartite",
    "Graph",
    "on_any_graph",
    "on_undirected_graph",
    "question_loops",
    "require_graph",
    "require_plain_weights",
    "require_undirected",
]
