"""All the pairs of vertices whose similarity reaches a threshold, or the groups that they form."""

from collections.abc import Iterator

from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.results import Pairs
from pggpu.graph.two_hops import Ranked, joined
from pggpu.similarities.grouping import find_groups
from pggpu.similarities.joining import PairSearch
from pggpu.similarities.neighborhoods import Neighborhoods, Source
from pggpu.similarities.thresholds import Threshold
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Array
from pggpu.support.progress import task

_BYTES_PER_PAIR = 96  # at the peak, while they are sorted
_OUTLIERS = 8  # rows of a batch that are not taken to be typical


@accepts(Graph, Bipartite, Sketch, directed="by direction")
def similar_pairs(
    source: Source,
    threshold: float,
    measure: str = "jaccard",
    *,
    recall: float = 0.95,
    weighted: bool = False,
    direction: str | None = None,
    progress: bool = False,
) -> Pairs:
    """Return all the pairs of vertices, joined or not, that score at least `threshold`.

    Parameters
    ----------
    source : Graph, Bipartite or Sketch
        A graph gives the exact answer. A "bbit", "khash" or "onehash" sketch may miss a few pairs.
        Its scores are exact if it has its graph, and otherwise estimates. It then leaves out the
        pairs that chance explains.
    threshold : float
        The least score of a pair: above 0, and at most 1.
    measure : {"jaccard", "cosine", "overlap", "sorensen"}
        How to score a pair, as in `similarity`.
    recall : float
        The least chance that a sketch finds a pair right at the threshold. Higher scores are missed
        far less often.
    weighted : bool
        Compare the edges' weights, as in `similarity`.
    direction : {"out", "in"}, optional
        In a directed graph, compare the successors or the predecessors.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Pairs
        Labels, sorted, each pair with its smaller label first.

    Raises
    ------
    MemoryError
        If the pairs would not fit, at 96 bytes each. It comes early and says how many there are.
        `similar_groups` does without listing them.
    ValueError
        If a sketch with no graph cannot tell the "overlap" of its smallest and largest sets.

    Warns
    -----
    GraphWarning
        If a sketch with no graph left out pairs that may be real, or expects false ones.

    Notes
    -----
    A vertex with no neighbours matches nothing. With weights, a score within a share of 10⁻¹² of
    the threshold counts as reaching it. The source must have fewer than 2³⁰ vertices.

    Examples
    --------
    >>> sets = {"a": [1, 2, 3, 4], "b": [1, 2, 3], "c": [1, 2], "d": [8, 9]}
    >>> pairs, scores = pg.similar_pairs(pg.Bipartite.from_sets(sets), 0.6)
    >>> pairs.tolist(), scores.round(2).tolist()
    ([['a', 'b'], ['b', 'c']], [0.75, 0.67])
    """
    backend, xp = source.backend, source.backend.xp
    wanted, recall = Threshold(threshold, measure), checks.share("recall", recall)
    with task("Similar pairs", progress):
        search = PairSearch(Neighborhoods.of(source, direction, weighted), wanted, recall)
        us, vs, scores = search.twins.all_pairs(*joined(xp, _within_memory(search)))
        ends = xp.minimum(us, vs), xp.maximum(us, vs)
        pairs, _ = backend.csr.build(*ends, scores, source.labels.count, False, "max")
        return Pairs(
            source.labels.pairs(backend.csr.arc_sources(pairs), pairs.indices), pairs.weights
        )


def _within_memory(search: PairSearch) -> Iterator[Ranked]:
    """Yield the pairs of leaders, until they show that all the pairs could not be listed."""
    xp, counts = search.backend.xp, search.twins.counts

    def require_room(pairs: float, how_many: str, doubt: int = 1) -> None:
        try:
            search.backend.require_memory(int(pairs) * _BYTES_PER_PAIR // doubt, "")
        except MemoryError:
            raise MemoryError(
                f"{how_many} {int(pairs):,} pairs reach the threshold, too many to list on "
                f"{search.backend.name}: group them with similar_groups, or --groups"
            ) from None

    total = search.twins.count_pairs()
    require_room(total, "at least")
    for us, vs, share in search.candidates(search.join) if len(search.rows) > 1 else ():
        us, vs, scores = search.verified(us, vs)
        total += int((stood_for := counts[us] * counts[vs]).sum())
        require_room(total, "at least")
        if share < 1 and len(us) > len(search.rows):
            typical = xp.sort(sums_of(xp, us, stood_for * 1.0, len(counts)))[:-_OUTLIERS]
            require_room(float(f"{float(typical.sum()) / share:.2g}"), "about", doubt=2)
        yield us, vs, scores
    us, vs, _ = late = search.held_back()
    if len(us):
        require_room(total + int((counts[us] * counts[vs]).sum()), "at least")
        yield late


@accepts(Graph, Bipartite, Sketch, directed="by direction")
def similar_groups(
    source: Source,
    threshold: float,
    measure: str = "jaccard",
    *,
    recall: float = 0.95,
    weighted: bool = False,
    direction: str | None = None,
    progress: bool = False,
) -> Array:
    """Group the vertices that are linked by chains of similar pairs.

    The groups are the connected components of the pairs that `similar_pairs` would find. Those are
    never listed, so a group may be of any size.

    Parameters
    ----------
    source : Graph, Bipartite or Sketch
        A graph gives the exact answer. A sketch may miss a few pairs, as in `similar_pairs`.
    threshold : float
        The least score that puts two vertices in one group: above 0, and at most 1.
    measure : {"jaccard", "cosine", "overlap", "sorensen"}
        How to score a pair, as in `similarity`.
    recall : float
        The least chance that a sketch finds a pair right at the threshold.
    weighted : bool
        Compare the edges' weights, as in `similarity`.
    direction : {"out", "in"}, optional
        In a directed graph, compare the successors or the predecessors.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    integer array of shape (n,)
        Each vertex's group, in the order of the sorted labels (of a Bipartite, the left ones).
        Groups are numbered 0, 1, ... in the order of their smallest vertices.

    Examples
    --------
    Here "a" and "c" score only 0.5, but both are like "b".

    >>> sets = {"a": [1, 2, 3, 4], "b": [1, 2, 3], "c": [1, 2], "d": [8, 9]}
    >>> pg.similar_groups(pg.Bipartite.from_sets(sets), 0.6).tolist()
    [0, 0, 0, 1]
    """
    wanted, recall = Threshold(threshold, measure), checks.share("recall", recall)
    with task("Similar groups", progress):
        search = PairSearch(Neighborhoods.of(source, direction, weighted), wanted, recall)
        return find_groups(search, source.labels.count)
