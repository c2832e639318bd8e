"""Densifying a graph by its short walks (Gleich and Mahoney, 2015)."""

import numpy as np

from pggpu.backends import Backend
from pggpu.graph import Graph, accepts, question_loops, weighed
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.inputs import for_kernel
from pggpu.graph.rows import row_sums
from pggpu.spectral.network import conductances
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_BYTES_PER_ENTRY = 48  # at the peak: the product, the sum, and the new graph's build
_MOST_WEIGHED_STEPS = 10_000


@accepts(Graph)
def densify(
    g: Graph, steps: int = 2, *, weighted: bool = True, weights: bool = True, progress: bool = False
) -> Graph:
    """Join all vertices that a walk of at most `steps` edges joins.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights must not be negative.
    steps : int
        The longest walk. With `weights`, at most 10,000.
    weighted : bool
        False counts every edge as 1.
    weights : bool
        Weigh each edge by the number of such walks, each counted as the product of its weights.
        Otherwise the result has no weights.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Graph
        On the same vertices. If A is the adjacency matrix of `g`, the result's is A + A² + ...
        without the diagonal, or that matrix's pattern.

    Examples
    --------
    >>> path = pg.Graph.from_edges([0, 1, 2], [1, 2, 3])
    >>> pg.densify(path, 2).edges().tolist()
    [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]]
    """
    g = weighed(g, weighted)
    steps, weights = checks.integer("steps", steps, 1), checks.flag("weights", weights)
    if weights and steps > _MOST_WEIGHED_STEPS:
        raise ValueError(
            f"walks are weighed for up to {_MOST_WEIGHED_STEPS:,} steps, not {steps:,}: "
            "pass weights=False"
        )
    backend, xp, csr = g.backend, g.backend.xp, conductances(g)
    if weights:
        question_loops(g, "densify", weighted)
    csr = csr if weights else csr._replace(weights=None)
    if csr.num_arcs == 0:
        return Graph.wrap(g.labels, csr, False)
    adjacency = walks = backend.products.sparse_matrix(csr)
    with progress_line.task("densifying", progress):
        for step in range(2, steps + 1):
            entries = _fewest_entries(backend, csr, walks.indptr)
            backend.require_memory(_BYTES_PER_ENTRY * entries, f"the graph of {step}-step walks")
            before = len(walks.data)
            walks = backend.products.sparse_product(adjacency, walks) + adjacency
            if not weights:
                walks.data[:] = 1.0
                if len(walks.data) == before:  # longer walks join nothing more
                    break
            progress_line.report("steps", step, steps)
        pairs = walks.tocoo()
        once = xp.flatnonzero(pairs.row < pairs.col)  # the two halves may round differently
        us, vs = (for_kernel(backend, end[once], np.int32) for end in (pairs.row, pairs.col))
        values = pairs.data[once] if weights else None
        if weights and not bool(xp.isfinite(values).all()):
            raise ValueError(f"the weights of {steps}-step walks overflow: pass weights=False")
        del walks, pairs, once
        return Graph.build(EdgeList(g.labels, us, vs, values), False)


def _fewest_entries(backend: Backend, csr: Csr, indptr: Array) -> int:
    """A row of the next product is at least as long as its neighbours' rows are on average."""
    sizes, pattern = (indptr[1:] - indptr[:-1]).astype(np.float64), csr._replace(weights=None)
    sums = backend.products.multiply(pattern, sizes[:, None])[:, 0]
    return int(ratios(backend.xp, sums, row_sums(backend, pattern)).sum())
