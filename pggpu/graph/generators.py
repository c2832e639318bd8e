"""Random graphs."""

from pggpu.backends import get_backend
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.graph import BYTES_PER_EDGE, BYTES_PER_VERTEX, Graph
from pggpu.graph.labels import Labels
from pggpu.support import checks
from pggpu.support.progress import task
from pggpu.support.seeds import derive_key


def kronecker_graph(
    scale: int,
    edge_factor: int = 16,
    *,
    directed: bool = False,
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
) -> Graph:
    """Generate the Graph500 benchmark's skewed graph on the vertices 0..2**scale-1.

    `edge_factor` × 2**scale edges are drawn with quadrant probabilities (0.57, 0.19, 0.19, 0.05)
    and the vertices are shuffled. Loops and repeats are dropped, so somewhat fewer edges remain.
    A seed gives the same graph on every device.
    """
    scale = checks.integer("scale", scale, 0, 30)
    count = checks.integer("edge_factor", edge_factor, 0) << scale
    key = derive_key(checks.seed(seed), "kronecker")
    backend = get_backend(device)
    with backend.activate(), task("Generating", progress):
        needed = (BYTES_PER_VERTEX << scale) + BYTES_PER_EDGE * count
        backend.require_memory(needed, f"a Kronecker graph of {count:,} edges")
        sources, targets = backend.kronecker.draw_edges(scale, count, key)
        return Graph.build(EdgeList(Labels(backend, 1 << scale), sources, targets, None), directed)
