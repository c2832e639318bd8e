"""What public functions demand of a graph's loops and weights."""

import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph.bipartite import Bipartite
from pggpu.graph.graph import Graph
from pggpu.graph.losses import warn_of_lost_loops
from pggpu.support import checks
from pggpu.support.batches import extremes


def question_loops(g: Graph, function: str, weighted: bool = True) -> None:
    """For a function whose answer would differ if the graph had kept its loops."""
    if (loops := g.losses.loops) is not None and g.num_vertices > 1:
        warn_of_lost_loops(len(loops.vertices), loops.share(g.backend, g.csr, weighted), function)


def require_plain_weights(g: Graph | Bipartite, noun: str) -> tuple[float, float]:
    """Refuse negative weights, and ones whose sums could overflow. Return the least and most."""
    least, most = extremes(g.backend, g.csr.weights)
    if least < 0:
        u, v = to_numpy(g.edges()[int(g.backend.xp.argmin(g.weights))]).tolist()
        raise ValueError(
            f"{noun} must not be negative, but the edge ({u!r}, {v!r}) has {least:.15g}; "
            "to ignore a file's weights, set weights=False or pass --no-weights"
        )
    if most * g.csr.num_arcs == np.inf:
        raise ValueError(f"sums of {noun} as large as {most:g} overflow: scale them down")
    return least, most


def weighed(g: Graph, weighted: bool) -> Graph:
    """Return the graph, without its weights unless they are wanted."""
    if checks.flag("weighted", weighted) or g.csr.weights is None:
        return g
    return Graph.wrap(g.labels, g.csr._replace(weights=None), g.directed, g.losses)
