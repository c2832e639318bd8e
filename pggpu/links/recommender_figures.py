"""What `evaluate_links` asks of `recommend`: any pair's score, and how good its lists are.

The graphs here are numbered on each side, so that labels are positions.
"""

import numpy as np

from pggpu.graph import Bipartite
from pggpu.graph.lists import lists_of
from pggpu.graph.rows import grouped, stacked, take_rows
from pggpu.graph.two_hops import Ranked
from pggpu.links.recommend import alike_items, best_sums
from pggpu.links.splitting import Ends
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Scores, Vertices
from pggpu.support.ragged import Csr

_NEIGHBORS = 100  # as in recommend, by default


class ItemScorer:
    """Gives a pair the score that `recommend` would, however low it ranks. If it is no
    candidate at all, that is 0."""

    def __init__(self, b: Bipartite, measure: str) -> None:
        backend, xp, (left, right) = b.backend, b.backend.xp, b.shape
        self.alike = items, others, scores = alike_items(b, None, _NEIGHBORS, measure, False)
        # A right vertex's row lists the items that count it, so a score is a product of two rows.
        counting = grouped(backend, others, items, scores, right)
        held = lists_of(b).sets._replace(weights=xp.full(b.num_edges, 1.0))
        self.backend, self.left = backend, left
        self.rows = stacked(backend, held, counting._replace(indices=counting.indices + left))

    def scores(self, us: Vertices, vs: Vertices) -> Scores:
        return self.backend.intersect.sum_common(self.rows, us, vs + self.left, None)


def recall_and_ndcg(b: Bipartite, hidden: Ends, alike: Ranked, k: int) -> tuple[float, float]:
    """Return their means over the left vertices with a hidden edge, as LightGCN defines them."""
    xp, (left, right) = b.backend.xp, b.shape
    wanted = sizes_of(xp, hidden[0], left)
    judged, k = xp.flatnonzero(wanted), min(k, right)
    offsets, items, _ = take_rows(b.backend, lists_of(b).sets, judged)
    owners, vs, _ = best_sums(b, Csr(offsets, items - left, xp.full(len(items), 1.0)), alike, k)

    us = judged[owners]
    offered = us * right + vs
    keys = xp.sort(hidden[0].astype(np.int64) * right + hidden[1])
    hits = xp.flatnonzero(keys[xp.searchsorted(keys[:-1], offered)] == offered)
    finders = us[hits]
    ranks, wanted = hits - xp.searchsorted(us, finders), wanted[finders]

    gains = np.reciprocal(np.log2(np.arange(k) + 2))
    gains, ideals = b.backend.asarray(gains), b.backend.asarray(gains.cumsum())
    recall, ndcg = (1 / wanted).sum(), (gains[ranks] / ideals[xp.minimum(wanted, k) - 1]).sum()
    return float(recall) / len(judged), float(ndcg) / len(judged)
