"""Examples for training and judging a link predictor: held-out edges, and pairs that are none."""

from typing import TypeAlias, TypeVar

import numpy as np

from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.lists import AnyGraph
from pggpu.graph.rows import keep_arcs
from pggpu.support import checks
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.seeds import derive_key, random_fractions

Ends: TypeAlias = tuple[Vertices, Vertices]  # positions, each on its own side if there are two
Kind = TypeVar("Kind", Graph, Bipartite)


@accepts(Graph, Bipartite, directed="quietly")
def split_edges(g: Kind, holdout: float = 0.1, *, seed: int = 0) -> tuple[Kind, Array]:
    """Hide a random share of the edges, to train or test a link predictor.

    Parameters
    ----------
    g : Graph or Bipartite
        A directed, undirected or two-sided graph.
    holdout : float
        The share of the edges to hide, above 0 and below 1. It must round to at least one edge.
    seed : int
        Fixes the random choices.

    Returns
    -------
    rest : Graph or Bipartite
        The graph without the hidden edges. It keeps all the vertices, and its edges' weights.
    hidden : array of shape (p, 2)
        The labels of the hidden edges, in random order. In a Bipartite the left one comes first.

    Examples
    --------
    >>> g = pg.Graph.from_edges(*np.triu_indices(5, 1))  # five vertices, all joined
    >>> rest, hidden = pg.split_edges(g, 0.2)
    >>> g.num_edges, rest.num_edges, hidden.shape
    (10, 8, (2, 2))
    """
    if isinstance(g, Bipartite):
        rest, hidden = hold_out_members(g, holdout, checks.seed(seed))
    else:
        rest, hidden = hold_out(g, g.edge_list(), holdout, checks.seed(seed))
    rest.losses = g.losses
    return rest, _labels_of(g, hidden)


def hold_out(g: Graph, edges: EdgeList, holdout: float, seed: int) -> tuple[Graph, Ends]:
    (hidden, shown), (labels, us, vs, weights) = _deal_edges(g, holdout, seed), edges
    rest = EdgeList(labels, us[shown], vs[shown], None if weights is None else weights[shown])
    return Graph.build(rest, g.directed), (us[hidden], vs[hidden])


def hold_out_members(b: Bipartite, holdout: float, seed: int) -> tuple[Bipartite, Ends]:
    hidden, is_shown = _deal_edges(b, holdout, seed)[0], b.backend.xp.full(b.num_edges, True)
    is_shown[hidden] = False
    rest = Bipartite.wrap(b.labels, b.member_labels, keep_arcs(b.backend, b.csr, is_shown))
    us, vs = b.edge_ends()
    return rest, (us[hidden], vs[hidden])


def _deal_edges(g: AnyGraph, holdout: float, seed: int) -> tuple[Totals, Totals]:
    """Return the numbers of the hidden edges, and of the others."""
    count = round(checks.positive("holdout", holdout, below=1) * g.num_edges)
    if count == 0:
        raise ValueError(f"a share of {holdout:g} of {g.num_edges:,} edges holds out none")
    xp = g.backend.xp
    order = xp.argsort(random_fractions(xp, derive_key(seed, "held out"), 0, g.num_edges))
    return order[:count], order[count:]


def _labels_of(g: AnyGraph, ends: Ends) -> Array:
    return g.labels.pairs(*ends, g.member_labels if isinstance(g, Bipartite) else None)


@accepts(Graph, Bipartite, directed="quietly")
def sample_non_edges(g: Graph | Bipartite, count: int, *, seed: int = 0) -> Array:
    """Draw distinct random pairs of vertices that are not edges.

    They serve as negative examples for a link predictor. Draw them from the whole graph, and not
    from what `split_edges` leaves, so that none is a hidden edge.

    Parameters
    ----------
    g : Graph or Bipartite
        A directed, undirected or two-sided graph.
    count : int
        The number of pairs. The graph must have at least so many non-edges.
    seed : int
        Fixes the random choices.

    Returns
    -------
    array of shape (count, 2)
        Labels, in random order. A vertex is never paired with itself. In an undirected graph the
        smaller label comes first. In a Bipartite each pair is a left label and a right one.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> sorted(pg.sample_non_edges(g, 2).tolist())
    [[0, 3], [1, 3]]
    """
    xp, count, seed = g.backend.xp, checks.integer("count", count, 0), checks.seed(seed)
    absent = NonEdges(g, g.edge_ends(), needed=count)
    g.backend.require_memory(64 * count, f"{count:,} pairs")
    if 2 * count > absent.count:  # too many draws would repeat
        luck = random_fractions(xp, derive_key(seed, "non-edges"), 0, absent.count)
        return _labels_of(g, absent.at(xp.argsort(luck)[:count]))
    numbers, drawn = xp.empty(0, np.int64), 0
    while len(numbers) < count:
        more = 2 * (count - len(numbers))
        numbers, drawn = xp.concatenate([numbers, absent.draw(seed, drawn, more)]), drawn + more
        order, is_first = xp.argsort(numbers, kind="stable"), xp.full(len(numbers), True)
        is_first[order[1:]] = numbers[order[1:]] != numbers[order[:-1]]
        numbers = numbers[is_first]
    return _labels_of(g, absent.at(numbers[:count]))


class NonEdges:
    """They are numbered in sorted order, so that none is ever rejected, however dense the graph."""

    def __init__(self, g: AnyGraph, edges: Ends, needed: int = 1) -> None:
        xp, n, (us, vs) = g.backend.xp, g.labels.count, edges
        rows = xp.arange(n, dtype=np.int64)
        # A row has a place for each vertex that could be its partner.
        if isinstance(g, Bipartite):
            pairs, self.row_starts, places = n * g.shape[1], rows * g.shape[1], vs
            self._partners = lambda us, places: places
        elif g.directed:
            pairs, self.row_starts, places = n * (n - 1), rows * (n - 1), vs - (vs > us)
            self._partners = lambda us, places: places + (places >= us)
        else:
            pairs, places = n * (n - 1) // 2, vs - us - 1
            self.row_starts = rows * (2 * n - rows - 1) // 2
            self._partners = lambda us, places: places + us + 1
        self.xp, self.count = xp, pairs - g.num_edges
        if self.count < needed:
            raise ValueError(
                f"the graph has only {self.count:,} non-edges, and not {needed:,}"
                if self.count
                else "the graph is complete, so there are no non-edges"
            )
        # An edge's number among all pairs, less its position, counts the non-edges before it.
        self.free_before = self.row_starts[us] + places - xp.arange(len(us))

    def draw(self, seed: int, first: int, count: int) -> Totals:
        """With replacement."""
        fractions = random_fractions(self.xp, derive_key(seed, "non-edges"), first, count)
        return self.xp.minimum((fractions * self.count).astype(np.int64), self.count - 1)

    def at(self, numbers: Totals) -> Ends:
        numbers = numbers + self.xp.searchsorted(self.free_before, numbers, side="right")
        us = self.xp.searchsorted(self.row_starts, numbers, side="right") - 1
        vs = self._partners(us, numbers - self.row_starts[us])
        return us.astype(np.int32), vs.astype(np.int32)
