"""Random walks: uniform, by weight, and node2vec's (Grover and Leskovec, 2016)."""

from functools import partial
from typing import Any

import numpy as np

from pggpu.backends.contracts.walks import Law
from pggpu.graph import Graph, accepts, question_loops, require_plain_weights, weighed
from pggpu.graph.kept import once
from pggpu.support import checks
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array, Keys
from pggpu.support.batches import offsets_from
from pggpu.support.progress import task
from pggpu.support.seeds import derive_key

_MOST_BIAS = 1e100  # so that no chance overflows or vanishes


@accepts(Graph, directed=True)
def random_walks(
    g: Graph,
    starts: Any,
    length: int,
    *,
    p: float = 1.0,
    q: float = 1.0,
    weighted: bool = False,
    seed: int = 0,
    progress: bool = False,
) -> Array:
    """Take a random walk from each of some vertices, as DeepWalk and node2vec do.

    Parameters
    ----------
    g : Graph
        Walks follow its directions.
    starts : array_like of shape (w,) or None
        The label at which each walk begins. Repeat one for more walks from it. None starts one
        walk at every vertex.
    length : int
        The steps in each walk.
    p : float
        Divides the chance of stepping straight back. From 1e-100 to 1e100.
    q : float
        Divides the chance of stepping to any other vertex to which the previous one has no edge.
        So above 1 walks stay near home, and below 1 they roam. From 1e-100 to 1e100.
    weighted : bool
        Take edges in proportion to their weights, which must not be negative.
    seed : int
        Fixes the random choices, on any device and number of threads.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    array of shape (w, length + 1)
        Labels, with the starts in the first column. A walk that reaches a vertex with no edge to
        leave by, or none of positive weight, repeats it to the end.

    Notes
    -----
    The first call with `weighted`, and the first with a `q` other than 1, each build a table in one
    pass over the edges. The graph keeps them, so later calls cost only their steps.

    Examples
    --------
    >>> g = pg.Graph.from_edges(["a", "b"], ["b", "c"], directed=True)
    >>> pg.random_walks(g, ["a", "b"], 3).tolist()
    [['a', 'b', 'c', 'c'], ['b', 'c', 'c', 'c']]

    With a large `p`, a walk round a ring does not turn back.

    >>> ring = pg.Graph.from_edges([0, 1, 2, 3, 4], [1, 2, 3, 4, 0])
    >>> pg.random_walks(ring, [0], 6, p=1e9)
    array([[0, 4, 3, 2, 1, 0, 4]])
    """
    length, seed = checks.integer("length", length, 0, 2**31 - 2), checks.seed(seed)
    p, q, backend = _bias("p", p), _bias("q", q), g.backend
    positions = g.labels.locate_all(starts, "starts")
    cells = len(positions) * (length + 1)
    backend.require_memory(8 * cells * (1 + (g.labels.values is not None)), "these walks")
    with task("Walking", progress):
        law = _law(g, p, q, weighted)
        walks = backend.walks.walk(law, positions, length, derive_key(seed, "walks"))
    return walks if g.labels.values is None else g.labels.at(walks)


def _bias(name: str, value: Any) -> float:
    if not 1 / _MOST_BIAS <= (bias := checks.positive(name, value)) <= _MOST_BIAS:
        raise ValueError(
            f"{name} must be between {1 / _MOST_BIAS:g} and {_MOST_BIAS:g}, not {bias}"
        )
    return bias


def _law(g: Graph, p: float, q: float, weighted: bool) -> Law:
    csr = weighed(g, weighted).csr
    is_weighted = csr.weights is not None and csr.num_arcs > 0

    if g.losses.loops is not None:  # once, since weighing them reads every edge
        once(
            g,
            f"loops in walks {is_weighted}",
            partial(question_loops, g, "random_walks", is_weighted),
        )
    ticks = once(g, "ticks", partial(_ticks, g)) if is_weighted else None
    hashed = once(g, "hashed rows", partial(g.backend.walks.hash_rows, csr)) if q != 1 else None
    return Law(csr, ticks, hashed, p, q, g.directed)


def _ticks(g: Graph) -> Keys:
    """Share about 2⁶² ticks among each row's arcs. Only integers are added, so devices agree."""
    backend, xp, (indptr, _, weights) = g.backend, g.backend.xp, g.csr
    require_plain_weights(g, "the weights of a walk")
    rows, heaviest = backend.csr.arc_sources(g.csr), xp.zeros(g.num_vertices, np.float64)
    backend.reduce_at("maximum", heaviest, rows, weights)

    def running_totals(of_heaviest: Array) -> Keys:
        def ticks(at: slice) -> Array:
            shares = ratios(xp, weights[at], heaviest.take(rows[at]))
            return xp.ceil(shares * of_heaviest.take(rows[at])).astype(np.int64)

        return offsets_from(backend, len(rows), ticks).view(np.uint64)  # they wrap round

    ends = running_totals(xp.full(g.num_vertices, 2.0**31))[indptr]
    return running_totals(ratios(xp, 2.0**93, (ends[1:] - ends[:-1]).astype(np.float64)))
