"""Each vertex's most similar others, or those of sets that are not among the vertices."""

from typing import Any

from pggpu.graph import Bipartite
from pggpu.graph.bipartite import both_ways
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.neighborhoods import Neighborhoods, as_bipartite, own_rows, with_holders
from pggpu.graph.rows import keep_arcs, stacked
from pggpu.graph.two_hops import Ranked, joined, results_in_batches, whole_query
from pggpu.similarities.estimated import rank_by_sketch
from pggpu.similarities.measures import MEASURES, check_measure
from pggpu.similarities.scores import Scorer, sets_in
from pggpu.similarities.twins import Twins
from pggpu.sketches.sketch import Sketch, Source, on_any_source
from pggpu.support import checks
from pggpu.support.arrays import Array, Flags, Vertices
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_MANY_SOURCES = 1024  # for fewer, looking for twins cannot pay
_PATHS_PER_ARC = 64  # between twins, from which it pays to leave them out


@on_any_source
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
) -> tuple[Array, Array]:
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
    pairs : array of shape (p, 2)
        The labels of a vertex or a query, and a match. Vertices come in the order given, each with
        its best match first. Ties go to the smaller label.
    scores : float64 array of shape (p,)
        The score of each pair.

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
    sets = sets_in(source, direction, "most_similar")
    if isinstance(sets, Sketch) and sets.graph is not None and not weighted:
        sets = sets.graph
    if queries is not None:
        if vertices is not None or MEASURES[measure].by_degree:
            raise ValueError(
                f"queries do not go with {'vertices' if vertices is not None else measure}"
            )
        queries = (
            queries.to(source.device)
            if isinstance(queries, Bipartite)
            else Bipartite.from_sets(queries, device=source.device)
        )
    sources = (
        labels.locate_all(vertices)
        if queries is None
        else queries.labels.locate_all(None) + labels.count
    )
    with task("Most similar", progress):
        if isinstance(sets, Sketch):
            Scorer(sets, measure, weighted=weighted)  # which refuses what needs the graph
            owners, targets, scores = rank_by_sketch(sets, queries, sources, k, measure)
        else:
            sets = sets if queries is None else _with_queries(as_bipartite(sets), queries)
            owners, targets, scores = rank_exactly(
                sets, sources, k, measure, weighted, labels.count
            )
    if queries is None:
        return labels.pairs(sources[owners], targets), scores
    return queries.labels.pairs(owners, targets, labels), scores


def rank_exactly(
    g: Neighborhoods, sources: Vertices, k: int, measure: str, weighted: bool, count: int
) -> Ranked:
    """Only the first `count` vertices can be matches."""
    backend, xp = g.backend, g.backend.xp
    is_match = _useful_twins(g, k, weighted) if len(sources) >= _MANY_SOURCES else None
    if count < g.labels.count:
        is_match = (xp.arange(g.labels.count) < count) & (True if is_match is None else is_match)
    if is_match is not None or weighted:  # a row then differs from its column
        g = as_bipartite(g)
    scorer, score = Scorer(g, measure, weighted=weighted), MEASURES[measure].scale
    csr, sizes = g.csr._replace(weights=None), None
    if scorer.by_weight is not None:
        csr, sizes, score = scorer.by_weight.csr, scorer.by_weight.sizes, f"weighted_{measure}"
    if is_match is None:
        csr = with_holders(g, csr)
    else:
        csr = both_ways(
            backend, csr, keep_arcs(backend, csr, is_match[backend.csr.arc_sources(csr)])
        )
    options = {"score": score, "middle_weights": scorer.weights, "sizes": sizes}
    query = whole_query(backend, csr, sources, min(k, count), floor=0.0, skip_self=True, **options)
    return joined(xp, results_in_batches(backend, query))


def _useful_twins(g: Neighborhoods, k: int, weighted: bool) -> Flags | None:
    """Identical rows tie, so only the first k + 1 can be matches. None means that few are more."""
    rows = own_rows(g) if weighted else own_rows(g)._replace(weights=None)
    sizes = rows.row_sizes()
    twins = Twins(g.backend, g.backend.joins.sign_rows(rows)[1], sizes, Scorer(g, "jaccard").scores)
    paths = float((twins.counts * 1.0 * twins.counts * sizes).sum())
    return twins.places() <= k if paths > _PATHS_PER_ARC * rows.num_arcs else None


def _with_queries(g: Bipartite, queries: Bipartite) -> Bipartite:
    """Put the queries after the left vertices. Where only one has weights, the other's are 1."""
    backend, parts = g.backend, []
    members, places = number_labels(backend, g.right, queries.right)
    for each, renumbered in zip((g, queries), places, strict=True):
        indptr, indices, weights = own_rows(each)
        if weights is None and not (g.csr.weights is None and queries.csr.weights is None):
            weights = backend.xp.full(len(indices), 1.0)
        parts.append(Csr(indptr, renumbered[indices - each.labels.count], weights))
    rows = stacked(backend, *parts)
    return Bipartite.of_rows(Labels(backend, rows.num_rows), members, rows)
