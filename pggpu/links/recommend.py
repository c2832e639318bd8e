"""Item-based collaborative filtering (Deshpande and Karypis, 2004).

Two items are similar if the same rows hold them. Each item keeps its most similar others, and a
row's score for an item is the sum of that item's similarities to those that the row has.
"""

from typing import Any

from pggpu.graph import Bipartite, accepts
from pggpu.graph.labels import sorted_distinct
from pggpu.graph.lists import lists_of
from pggpu.graph.results import Pairs
from pggpu.graph.rows import grouped, members_of, stacked
from pggpu.graph.two_hops import joined, results_in_batches, whole_query
from pggpu.similarities.measures import check_measure
from pggpu.similarities.most_similar import rank_exactly
from pggpu.support import checks
from pggpu.support.progress import task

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
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Pairs
        The labels of a left and a right vertex that are not joined. Left vertices come in the order
        given, each with its best first. Ties go to the smaller label.

    Examples
    --------
    >>> bought = pg.Bipartite.from_sets({"ann": ["tea", "milk"], "bob": ["tea"]})
    >>> pairs, scores = pg.recommend(bought)
    >>> pairs.tolist(), scores.round(2).tolist()
    ([['bob', 'milk']], [0.71])
    """
    k, neighbors = checks.integer("k", k, 0), checks.integer("neighbors", neighbors, 1)
    backend, xp, (left, right) = b.backend, b.backend.xp, b.shape
    sources, held = b.labels.locate_all(vertices), lists_of(b).sets
    with task("Recommending", progress):
        items = b.member_labels.locate_all(None)
        if vertices is not None:
            items = sorted_distinct(xp, members_of(backend, held, sources)[1] - left)
        owners, others, scores = rank_exactly(
            b.transposed(), items, neighbors, check_measure(measure), weighted, right
        )
        alike = grouped(backend, items[owners], others, xp.ceil(scores / _UNIT) * _UNIT, right)
        if held.weights is None or not weighted:
            held = held._replace(weights=xp.full(held.num_arcs, 1.0))
        paths = stacked(backend, held, alike._replace(indices=alike.indices + left))
        query = whole_query(backend, paths, sources, min(k, right), floor=0.0, skip_neighbors=True)
        owners, targets, scores = joined(xp, results_in_batches(backend, query))
    return Pairs(b.labels.pairs(sources[owners], targets - left, b.member_labels), scores)
