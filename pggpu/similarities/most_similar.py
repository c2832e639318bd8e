"""Each vertex's most similar others, or those of sets that are not among the vertices."""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.bipartite import both_ways
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.lists import AnyGraph, Lists, lists_of
from pggpu.graph.results import Pairs
from pggpu.graph.rows import keep_arcs, stacked
from pggpu.graph.shingling import common_shingling
from pggpu.graph.two_hops import Ranked, whole_query
from pggpu.similarities.estimated import rank_by_sketch
from pggpu.similarities.hubs import rank_around_hubs
from pggpu.similarities.measures import MEASURES, check_measure
from pggpu.similarities.neighborhoods import Neighborhoods, Source
from pggpu.similarities.scores import Scorer
from pggpu.similarities.twins import Twins
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.arrays import Flags, Vertices
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_MANY_SOURCES = 1024  # for fewer, looking for twins cannot pay
_PATHS_PER_ARC = 64  # between twins, from which it pays to leave them out


@accepts(Graph, Bipartite, Sketch, directed="by direction")
def most_similar(
    source: Source,
    k: int = 10,
    vertices: Any = None,
    measure: str = "jaccard",
    *,
    queries: Any = None,
    weighted: bool = False,
    direction: str | None = None,
    progress: bool = False,
) -> Pairs:
    """Return each vertex's `k` most similar others, joined or not, among those that score above 0.

    Parameters
    ----------
    source : Graph, Bipartite or Sketch
        The answer is exact, except from a sketch that has no graph, which ranks by its estimates
        and leaves out the matches that chance explains.
    k : int
        The most results for a vertex. One with fewer candidates gets fewer.
    vertices : array_like of labels, optional
        The vertices to find matches for. By default all.
    measure : str
        How to score a match, as in `similarity`.
    queries : Bipartite, or what `Bipartite.from_sets` takes, optional
        New sets to find matches for, in place of `vertices`. They are not added to the source.
        They go with any measure but "adamic_adar" and "resource_allocation".
    weighted : bool
        Compare the edges' weights, as in `similarity`.
    direction : {"out", "in"}, optional
        In a directed graph, compare the successors or the predecessors.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Pairs
        The labels of a vertex or a query, and a match. Vertices come in the order given, each with
        its best match first. Ties go to the smaller label.

    Raises
    ------
    ValueError
        If a sketch with no graph cannot tell the "overlap" of sets as unequal as some here are.

    Warns
    -----
    GraphWarning
        If a sketch with no graph expects some of its weakest matches to be false.

    Notes
    -----
    Cosines that are equal only on paper, such as 1/√8 and 3/√72, may not tie.

    A sketch with no graph compares up to 512 vertices or queries with every row, and more than that
    if it is small or of the kind "bloom". Otherwise each takes a shortlist, and may miss some of
    its best matches.

    Examples
    --------
    >>> sets = {"a": [1, 2, 3, 4], "b": [1, 2, 3], "c": [1, 2], "d": [8, 9]}
    >>> b = pg.Bipartite.from_sets(sets)
    >>> pairs, scores = pg.most_similar(b, 2, ["a"])
    >>> pairs.tolist(), scores.tolist()
    ([['a', 'b'], ['a', 'c']], [0.75, 0.5])
    >>> pg.most_similar(b, 1, queries={"new": [7, 8, 9]})[0].tolist()
    [['new', 'd']]
    """
    k, measure, labels = checks.integer("k", k, 0), check_measure(measure), source.labels
    sets = Neighborhoods.of(source, direction, weighted).exact_if_possible()
    if queries is not None:
        if vertices is not None or MEASURES[measure].by_degree:
            raise ValueError(
                f"queries do not go with {'vertices' if vertices is not None else measure}"
            )
        queries = as_queries(queries, source)
    sources = (
        labels.locate_all(vertices)
        if queries is None
        else queries.labels.locate_all(None) + labels.count
    )
    with task("Most similar", progress):
        if sets.lists is None:
            owners, targets, scores = rank_by_sketch(sets, queries, sources, k, measure)
        else:
            g = sets.lists.graph if queries is None else _with_queries(sets.lists, queries)
            owners, targets, scores = rank_exactly(g, sources, k, measure, weighted, labels.count)
    if queries is None:
        return Pairs(labels.pairs(sources[owners], targets), scores)
    return Pairs(queries.labels.pairs(owners, targets, labels), scores)


def as_queries(queries: Any, source: Source) -> Bipartite:
    if not isinstance(queries, Bipartite):
        return Bipartite.from_sets(queries, device=source.device)
    common_shingling(getattr(source, "shingling", None), queries.shingling)
    return queries.to(source.device)


def rank_exactly(
    g: AnyGraph, sources: Vertices, k: int, measure: str, weighted: bool, count: int
) -> Ranked:
    """Only the first `count` vertices can be matches."""
    xp = g.backend.xp
    is_match = _useful_twins(g, k, weighted) if len(sources) >= _MANY_SOURCES else None
    if count < g.labels.count:
        is_match = (xp.arange(g.labels.count) < count) & (True if is_match is None else is_match)
    return rank_by(g.backend, matching(g, measure, weighted, is_match), sources, min(k, count))


def matching(
    g: AnyGraph, measure: str, weighted: bool, is_match: Flags | None = None
) -> TwoHopQuery:
    """Return a query that lacks only its sources and its width. It takes a pass over g."""
    backend = g.backend
    if is_match is not None or weighted:  # a row then differs from its column
        g = lists_of(g).as_bipartite()
    scorer, score = Scorer(Neighborhoods.of(g, None, weighted), measure), MEASURES[measure].scale
    csr, sizes = g.csr._replace(weights=None), None
    if scorer.by_weight is not None:
        csr, sizes, score = scorer.by_weight.csr, scorer.by_weight.sizes, f"weighted_{measure}"
    if is_match is None:
        csr = lists_of(g).with_holders(csr)
    else:
        csr = both_ways(
            backend, csr, keep_arcs(backend, csr, is_match[backend.csr.arc_sources(csr)])
        )
    options = {"score": score, "middle_weights": scorer.weights, "sizes": sizes}
    nobody = backend.xp.empty(0, np.int32)
    return whole_query(backend, csr, nobody, 0, floor=0.0, skip_self=True, **options)


def rank_by(backend: Backend, query: TwoHopQuery, sources: Vertices, k: int) -> Ranked:
    """Complete a query of `matching`'s, and answer it."""
    limits = backend.xp.full(len(sources), query.second.num_rows, np.int32)
    return rank_around_hubs(backend, query._replace(sources=sources, limits=limits, width=k))


def _useful_twins(g: AnyGraph, k: int, weighted: bool) -> Flags | None:
    """Identical rows tie, so only the first k + 1 can be matches. None means that few are more."""
    rows = lists_of(g).sets if weighted else lists_of(g).sets._replace(weights=None)
    sizes, score = rows.row_sizes(), Scorer(Neighborhoods.of(g), "jaccard").scores
    twins = Twins(g.backend, g.backend.joins.sign_rows(rows)[1], sizes, score)
    paths = float((twins.counts * 1.0 * twins.counts * sizes).sum())
    return twins.places() <= k if paths > _PATHS_PER_ARC * rows.num_arcs else None


def _with_queries(lists: Lists, queries: Bipartite) -> Bipartite:
    """Put the queries after the left vertices. Where only one has weights, the other's are 1."""
    backend, g, parts = lists.backend, lists.as_bipartite(), []
    members, places = number_labels(backend, g.right, queries.right)
    for each, renumbered in zip((g, queries), places, strict=True):
        indptr, indices, weights = lists_of(each).sets
        if weights is None and not (g.csr.weights is None and queries.csr.weights is None):
            weights = backend.xp.full(len(indices), 1.0)
        parts.append(Csr(indptr, renumbered[indices - each.labels.count], weights))
    rows = stacked(backend, *parts)
    return Bipartite.of_rows(Labels(backend, rows.num_rows), members, rows)
