"""All the pairs of vertices whose similarity reaches a threshold, or the groups that they form."""

from collections.abc import Iterator

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.graph.two_hops import Ranked, joined
from pggpu.mining.similarity import sets_in
from pggpu.search.joining import PairSearch
from pggpu.search.thresholds import Threshold
from pggpu.sketches.sketch import Source, on_any_source
from pggpu.structure.components import GrowingComponents
from pggpu.support import checks
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Array
from pggpu.support.progress import task

_BYTES_PER_PAIR = 96  # at the peak, while they are sorted
_OUTLIERS = 8  # rows of a batch that are not taken to be typical
_REACHES = (2, 64, MAX_VERTICES)  # short searches join most of a large group, and are quick


@on_any_source
def similar_pairs(
    source: Source,
    threshold: float,
    measure: str = "jaccard",
    *,
    recall: float = 0.95,
    weighted: bool = False,
    direction: str | None = None,
    progress: bool = False,
) -> tuple[Array, Array]:
    """Return all the pairs of vertices, joined or not, that score at least `threshold`.

    A vertex with no neighbours matches nothing. If the pairs would not fit in memory, a MemoryError
    soon says how many there are; `similar_groups` can then do without listing them.

    Parameters
    ----------
    source : Graph, Bipartite or Sketch
        A graph gives the exact answer. A MinHash sketch finds each pair with probability `recall`.
        Its scores are exact if it has its graph, and otherwise estimates.
    threshold : float
        Above 0, and at most 1.
    measure : {"jaccard", "cosine", "overlap", "sorensen"}
    recall : float
        For a pair right at the threshold. Higher scores are missed far less often.
    weighted, direction
        As in `similarity`.

    Returns
    -------
    pairs : (p, 2) labels
        Sorted, each with the smaller label first.
    scores : float64 array
    """
    backend, xp = source.backend, source.backend.xp
    wanted, recall = Threshold(threshold, measure), checks.share("recall", recall)
    with task("Similar pairs", progress):
        search = PairSearch(sets_in(source, direction, "similar_pairs"), wanted, recall, weighted)
        us, vs, scores = search.twins.all_pairs(*joined(xp, _within_memory(search)))
        ends = xp.minimum(us, vs), xp.maximum(us, vs)
        pairs, _ = backend.csr.build(*ends, scores, source.labels.count, False, "max")
        return source.labels.pairs(backend.csr.arc_sources(pairs), pairs.indices), pairs.weights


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


@on_any_source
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
    """Return each vertex's group: its component under the pairs of `similar_pairs`.

    The pairs are never listed, so a group may be of any size. Groups are numbered 0, 1, ... in the
    order of their smallest vertices. The parameters are those of `similar_pairs`.
    """
    xp, n = source.backend.xp, source.labels.count
    wanted, recall = Threshold(threshold, measure), checks.share("recall", recall)
    with task("Similar groups", progress):
        search = PairSearch(sets_in(source, direction, "similar_groups"), wanted, recall, weighted)
        groups = GrowingComponents(source.backend, n)
        groups.join(xp.arange(n, dtype=np.int32), search.twins.leaders)
        for reach in _REACHES if len(search.rows) > 1 else ():
            for us, vs, _ in search.candidates(
                search.between_groups(groups.settled_roots(), reach)
            ):
                apart = xp.flatnonzero(groups.are_apart(us, vs))
                groups.join(*search.verified(us[apart], vs[apart])[:2])
            if reach >= int(search.join.postings.row_sizes().max()):
                break
        return groups.numbers()
