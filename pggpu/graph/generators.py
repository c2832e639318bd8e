"""Random graphs."""

from collections.abc import Iterator

from pggpu.backends import get_backend
from pggpu.graph.building import BATCH_EDGES, Ends, Passes
from pggpu.graph.graph import BYTES_PER_VERTEX, Graph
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
    """Generate the random graph of the Graph500 benchmark, in which a few hubs have many edges.

    Parameters
    ----------
    scale : int
        The graph has `2**scale` vertices, numbered from 0. At most 30.
    edge_factor : int
        The edges to draw for each vertex. Loops and repeats are dropped, so fewer remain.
    directed : bool
        Whether each edge leads only from its source to its target.
    seed : int
        Fixes the random choices.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Graph
        The same on every device, for a given seed.

    Notes
    -----
    Each edge picks a quadrant of the adjacency matrix `scale` times over, with the probabilities
    0.57, 0.19, 0.19 and 0.05. The vertices are then shuffled.

    Examples
    --------
    >>> g = pg.kronecker_graph(10)
    >>> g.num_vertices, g.num_edges, int(g.degrees.max())
    (1024, 10596, 455)
    """
    scale = checks.integer("scale", scale, 0, 30)
    count = checks.integer("edge_factor", edge_factor, 0) << scale
    directed = checks.flag("directed", directed)
    key = derive_key(checks.seed(seed), "kronecker")
    backend = get_backend(device)
    with backend.activate(), task("Generating", progress):
        needed = (BYTES_PER_VERTEX << scale) + (4 if directed else 8) * count
        backend.require_memory(needed, f"a Kronecker graph of {count:,} edges")

        def draw() -> Iterator[Ends]:
            for first in range(0, count, BATCH_EDGES):
                size = min(BATCH_EDGES, count - first)
                yield Ends(*backend.kronecker.draw_edges(scale, size, key, first))

        labels, passes = Labels(backend, 1 << scale), Passes(draw, count, False)
        return Graph.from_passes(labels, passes, directed, "max").without_loops()
