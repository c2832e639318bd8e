"""Examples for training and judging a link predictor: held-out edges, and pairs that are none."""

import numpy as np

from pggpu.graph import Graph, accepts
from pggpu.graph.edgelist import EdgeList
from pggpu.support import checks
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.seeds import derive_key, random_fractions


@accepts(Graph, directed="quietly")
def split_edges(g: Graph, holdout: float = 0.1, *, seed: int = 0) -> tuple[Graph, Array]:
    """Hide a random share of the edges, to train or test a link predictor.

    Parameters
    ----------
    g : Graph
        A directed or undirected graph.
    holdout : float
        The share of the edges to hide, above 0 and below 1. It must round to at least one edge.
    seed : int
        Fixes the random choices.

    Returns
    -------
    rest : Graph
        The graph without the hidden edges. It keeps all the vertices, and its edges' weights.
    hidden : array of shape (p, 2)
        The labels of the hidden edges, in random order.

    Examples
    --------
    >>> g = pg.Graph.from_edges(*np.triu_indices(5, 1))  # five vertices, all joined
    >>> rest, hidden = pg.split_edges(g, 0.2)
    >>> g.num_edges, rest.num_edges, hidden.shape
    (10, 8, (2, 2))
    """
    rest, hidden = hold_out(g, g.edge_list(), holdout, checks.seed(seed))
    rest.losses = g.losses
    return rest, g.labels.pairs(*hidden)


def hold_out(
    g: Graph, edges: EdgeList, holdout: float, seed: int
) -> tuple[Graph, tuple[Vertices, Vertices]]:
    count = round(checks.positive("holdout", holdout, below=1) * g.num_edges)
    if count == 0:
        raise ValueError(f"a share of {holdout:g} of {g.num_edges:,} edges holds out none")
    xp, (labels, us, vs, weights) = g.backend.xp, edges
    order = xp.argsort(random_fractions(xp, derive_key(seed, "held out"), 0, g.num_edges))
    hidden, shown = order[:count], order[count:]
    rest = EdgeList(labels, us[shown], vs[shown], None if weights is None else weights[shown])
    return Graph.build(rest, g.directed), (us[hidden], vs[hidden])


@accepts(Graph, directed="quietly")
def sample_non_edges(g: Graph, count: int, *, seed: int = 0) -> Array:
    """Draw distinct random pairs of vertices that are not edges.

    They serve as negative examples for a link predictor. Draw them from the whole graph, and not
    from what `split_edges` leaves, so that none is a hidden edge.

    Parameters
    ----------
    g : Graph
        A directed or undirected graph.
    count : int
        The number of pairs. The graph must have at least so many non-edges.
    seed : int
        Fixes the random choices.

    Returns
    -------
    array of shape (count, 2)
        Labels, in random order. A vertex is never paired with itself. In an undirected graph the
        smaller label comes first.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> sorted(pg.sample_non_edges(g, 2).tolist())
    [[0, 3], [1, 3]]
    """
    xp, count, seed = g.backend.xp, checks.integer("count", count, 0), checks.seed(seed)
    absent = NonEdges(g, *g.edge_ends(), needed=count)
    g.backend.require_memory(64 * count, f"{count:,} pairs")
    if 2 * count > absent.count:  # too many draws would repeat
        luck = random_fractions(xp, derive_key(seed, "non-edges"), 0, absent.count)
        return g.labels.pairs(*absent.at(xp.argsort(luck)[:count]))
    numbers, drawn = xp.empty(0, np.int64), 0
    while len(numbers) < count:
        more = 2 * (count - len(numbers))
        numbers, drawn = xp.concatenate([numbers, absent.draw(seed, drawn, more)]), drawn + more
        order, is_first = xp.argsort(numbers, kind="stable"), xp.full(len(numbers), True)
        is_first[order[1:]] = numbers[order[1:]] != numbers[order[:-1]]
        numbers = numbers[is_first]
    return g.labels.pairs(*absent.at(numbers[:count]))


class NonEdges:
    """They are numbered in sorted order, so that none is ever rejected, however dense the graph."""

    def __init__(self, g: Graph, us: Vertices, vs: Vertices, needed: int = 1) -> None:
        """`us` and `vs` are the edges' ends."""
        xp, n = g.backend.xp, g.num_vertices
        self.xp, self.directed = xp, g.directed
        self.count = n * (n - 1) // (2 - g.directed) - g.num_edges
        if self.count < needed:
            raise ValueError(
                f"the graph has only {self.count:,} non-edges, and not {needed:,}"
                if self.count
                else "the graph is complete, so there are no non-edges"
            )
        rows = xp.arange(n, dtype=np.int64)
        self.row_starts = rows * (n - 1) if g.directed else rows * (2 * n - rows - 1) // 2
        places = vs - (vs > us) if g.directed else vs - us - 1
        # An edge's number among all pairs, less its position, counts the non-edges before it.
        self.free_before = self.row_starts[us] + places - xp.arange(len(us))

    def draw(self, seed: int, first: int, count: int) -> Totals:
        """With replacement."""
        fractions = random_fractions(self.xp, derive_key(seed, "non-edges"), first, count)
        return self.xp.minimum((fractions * self.count).astype(np.int64), self.count - 1)

    def at(self, numbers: Totals) -> tuple[Vertices, Vertices]:
        numbers = numbers + self.xp.searchsorted(self.free_before, numbers, side="right")
        us = self.xp.searchsorted(self.row_starts, numbers, side="right") - 1
        places = numbers - self.row_starts[us]
        vs = places + (places >= us) if self.directed else places + us + 1
        return us.astype(np.int32), vs.astype(np.int32)
