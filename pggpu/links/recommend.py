"""Item-based collaborative filtering (Deshpande and Karypis, 2004).

Two items are similar if the same rows hold them. Each item keeps its most similar others, and a
row's score for an item is the sum of that item's similarities to those that the row has.
"""

from typing import Any

import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph import Bipartite, accepts
from pggpu.graph.kept import prepared
from pggpu.graph.labels import require_one_type, sorted_distinct
from pggpu.graph.lists import lists_of
from pggpu.graph.results import Pairs
from pggpu.graph.rows import grouped, keep_arcs, stacked, take_rows
from pggpu.graph.two_hops import Ranked, joined, results_in_batches, whole_query
from pggpu.similarities.measures import check_measure
from pggpu.similarities.most_similar import as_queries, matching, rank_by, rank_exactly
from pggpu.support import checks
from pggpu.support.arrays import Vertices
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_FEW = 16  # a question is small if it touches at most one item in so many
# Similarities are multiples of this, so that sums and ties are the same on every device.
_UNIT = 2.0**-36


@accepts(Bipartite, otherwise="within a Graph, predict_links does this job")
def recommend(
    b: Bipartite,
    k: int = 10,
    vertices: Any = None,
    *,
    measure: str = "cosine",
    neighbors: int = 100,
    weighted: bool = False,
    queries: Any = None,
    among: Any = None,
    progress: bool = False,
) -> Pairs:
    """Return, for each left vertex, the `k` right vertices that are most like those it has.

    This is item-based collaborative filtering. Two right vertices are alike if the same left ones
    have them. A candidate's score is the sum of its similarities to what the left vertex has.

    Parameters
    ----------
    b : Bipartite
        Such as users on the left, and on the right what they bought.
    k : int
        The most results for a vertex. One with fewer candidates gets fewer, and one with no edges
        gets none.
    vertices : array_like of labels, optional
        The left vertices to recommend for. By default all.
    measure : str
        How alike two right vertices are, as in `similarity`.
    neighbors : int
        How many of its most similar others each right vertex counts.
    weighted : bool
        Use the weights, such as ratings or counts, in the similarities and in their sums.
    queries : Bipartite, or what `Bipartite.from_sets` takes, optional
        The baskets of new users, to recommend for in place of `vertices`. They are not added to
        `b`, and so change no similarity. Items that `b` lacks count for nothing.
    among : array_like or set of labels, optional
        The only right vertices that may be recommended, such as those in stock. The best `k` of
        these are taken, and they score as they would without it.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Pairs
        The labels of a left vertex or a query, and of a right vertex that it lacks. Left vertices
        come in the order given, and queries in that of their labels, each with its best first. Ties
        go to the smaller label.

    Notes
    -----
    After a call about a few vertices or baskets, `b` keeps an index of about twice its own size.
    Later ones with the same `measure` and `weighted` cost only what they touch.

    Examples
    --------
    >>> bought = pg.Bipartite.from_sets({"ann": ["tea", "milk"], "bob": ["tea"]})
    >>> pairs, scores = pg.recommend(bought)
    >>> pairs.tolist(), scores.round(2).tolist()
    ([['bob', 'milk']], [0.71])
    >>> pg.recommend(bought, queries={"cy": ["milk"]}, among=["tea"]).pairs.tolist()
    [['cy', 'tea']]
    """
    k, neighbors = checks.integer("k", k, 0), checks.integer("neighbors", neighbors, 1)
    backend, xp, measure = b.backend, b.backend.xp, check_measure(measure)
    if queries is not None and vertices is not None:
        raise ValueError("queries do not go with vertices")
    if among is not None:
        among = list(among) if isinstance(among, set | frozenset) else among
        among = b.member_labels.locate_all(among, "among")
    users = b if queries is None else as_queries(queries, b)
    sources, baskets = users.labels.locate_all(vertices), lists_of(users).sets
    with task("Recommending", progress):
        baskets = baskets if vertices is None else take_rows(backend, baskets, sources)
        baskets = baskets._replace(indices=baskets.indices - users.labels.count)
        if queries is not None:
            baskets = _of_known_items(b, users, baskets)
        if baskets.weights is None or not weighted:
            baskets = baskets._replace(weights=xp.full(baskets.num_arcs, 1.0))

        items = (
            None if users is b and vertices is None else sorted_distinct(xp, baskets.indices.copy())
        )
        items, others, scores = alike_items(b, items, neighbors, measure, weighted)
        if among is not None:
            is_allowed = xp.zeros(b.shape[1], bool)
            is_allowed[among] = True
            kept = xp.flatnonzero(is_allowed[others])
            items, others, scores = items[kept], others[kept], scores[kept]
        owners, targets, scores = best_sums(b, baskets, (items, others, scores), k)
    return Pairs(users.labels.pairs(sources[owners], targets, b.member_labels), scores)


def _of_known_items(b: Bipartite, queries: Bipartite, baskets: Csr) -> Csr:
    """Number the items as `b` does, which keeps their order, and drop those that it lacks."""
    sides = b.member_labels, queries.member_labels
    if len({side.on_host for side in sides if side.count}) > 1:
        first = b.backend.xp.zeros(1, np.int32)
        require_one_type([to_numpy(side.at(first)).item() for side in sides])
    places, is_known = b.member_labels.seek(queries.right)
    known = keep_arcs(b.backend, baskets, is_known[baskets.indices])
    return known._replace(indices=places[known.indices].astype(np.int32))


def alike_items(
    b: Bipartite, items: Vertices | None, neighbors: int, measure: str, weighted: bool
) -> Ranked:
    """Return some items, or all, beside each of their nearest others, and how alike the two are."""
    count = b.shape[1]
    if items is not None and len(items) * _FEW <= count:
        query = prepared(
            b, (measure, weighted), lambda: matching(b.transposed(), measure, weighted)
        )
        found = rank_by(b.backend, query, items, min(neighbors, count))
    else:
        items = b.member_labels.locate_all(None) if items is None else items
        found = rank_exactly(b.transposed(), items, neighbors, measure, weighted, count)
    owners, others, scores = found
    return items[owners], others, b.backend.xp.ceil(scores / _UNIT) * _UNIT


def best_sums(b: Bipartite, baskets: Csr, alike: Ranked, k: int) -> Ranked:
    """Rank the paths from each basket, through its items, to those that are like them."""
    backend, xp, (items, others, scores) = b.backend, b.backend.xp, alike
    held, count, touched = baskets.indices, b.shape[1], None
    if (len(held) + len(others)) * _FEW <= count:  # number only the items that take part
        touched = sorted_distinct(xp, xp.concatenate([held, others]))
        held, items, others = (
            xp.searchsorted(touched, each).astype(np.int32) for each in (held, items, others)
        )
        count = len(touched)
    onward, users = grouped(backend, items, others, scores, count), baskets.num_rows
    paths = stacked(backend, baskets._replace(indices=held), onward)
    paths.indices[:] += users
    sources = xp.arange(users, dtype=np.int32)
    query = whole_query(backend, paths, sources, min(k, count), floor=0.0, skip_neighbors=True)
    owners, targets, sums = joined(xp, results_in_batches(backend, query))
    return owners, targets - users if touched is None else touched[targets - users], sums
