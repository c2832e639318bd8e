"""The graph, and the validation of everything that becomes one."""

from pggpu.graph.accepting import accepts
from pggpu.graph.bipartite import Bipartite
from pggpu.graph.graph import Graph
from pggpu.graph.guards import question_loops, require_plain_weights, weighed

__all__ = ["Bipartite", "Graph", "accepts", "question_loops", "require_plain_weights", "weighed"]
