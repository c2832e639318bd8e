"""The pairs of vertices with the most common neighbours.

A pair has no more common neighbours than its smaller degree. The exact search therefore takes the
vertices by falling degree, pairs each with those before it, and stops at the first whose degree
does not exceed the k-th best count so far. It works on the arcs of those vertices alone.
"""

import math

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.kept import degree_ranks
from pggpu.graph.lists import AnyGraph, Lists, lists_of
from pggpu.graph.rows import members_of
from pggpu.graph.two_hops import BATCH_RESULTS, two_hop_results
from pggpu.similarities.diamonds import WORTH_SAMPLING, Diamonds, Request
from pggpu.similarities.ranking import Leaders, TopPairs
from pggpu.support import checks
from pggpu.support.arithmetic import inverse_of
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_GROWTH = 8  # of the number of vertices taken, from one stage to the next


@accepts(Graph, Bipartite)
def top_pairs(
    g: Graph | Bipartite,
    k: int,
    method: str = "auto",
    *,
    samples: int | None = None,
    candidates: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> TopPairs:
    """Return the `k` pairs, joined or not, with the most common neighbours, and those counts.

    Parameters
    ----------
    g : Graph or Bipartite
        An undirected graph, or a Bipartite whose left vertices are paired. Weights are ignored.
    k : int
        The number of pairs. Those with no common neighbour are left out, so there may be fewer.
    method : {"auto", "exact", "diamond"}
        "diamond" samples 4-cycles, and may miss pairs. "auto" is exact unless that would take
        billions of steps and sampling far fewer.
    samples : int, optional
        For "diamond", how many to draw. By default, enough for the k-th score found.
    candidates : int, optional
        For "diamond", how many pairs to score exactly after sampling. By default 100 k + 1000.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    TopPairs
        It unpacks as `(pairs, scores)`, best first. Each pair has its smaller label first.

    Notes
    -----
    "auto" is exact up to 2³³ two-hop paths. Beyond that, it tries sampling for about an eighth of
    the time that the exact search would take.

    By default "diamond" draws until a pair at the k-th score expects 24 votes. It stops at a
    million samples or 32 for each stored entry, whichever is more, and warns if that was too few.

    Which of the pairs tied for the last place are returned is the same on every device.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1, 1, 2], [2, 3, 2, 3, 4])
    >>> pairs, counts = pg.top_pairs(g, 2)
    >>> pairs.tolist(), counts.tolist()
    ([[0, 1], [2, 3]], [2.0, 2.0])
    """
    request = Request(k, method, samples, candidates, seed)
    backend, lists, csr = g.backend, lists_of(g), g.csr._replace(weights=None)
    with task("Top pairs", progress):
        search = _ExactSearch(lists, request.k)
        if method != "diamond":
            search.take(2 * math.isqrt(2 * request.k) + 2)
        paths = search.remaining_paths() if method == "auto" else 0
        if request.tries_sampling(paths):
            mirror = None if lists.is_two_sided else lambda middles: middles
            diamonds = Diamonds(backend, lists.with_holders(csr), g.labels.count, True, mirror)
            leaders = diamonds.search(
                request,
                lambda us, vs: backend.intersect.count_common(csr, us, vs).astype(np.float64),
                paths,
            )
            if leaders:
                return diamonds.describe(_result(g, leaders), leaders, g.labels.count**2)
        while search.taken < search.useful():
            search.take(_GROWTH * max(search.taken, 1))
        return _result(g, search.leaders)


def _result(g: AnyGraph, leaders: Leaders) -> TopPairs:
    xp = g.backend.xp
    us, vs = xp.minimum(leaders.us, leaders.vs), xp.maximum(leaders.us, leaders.vs)
    order = leaders.in_order(us, vs)
    return TopPairs((g.labels.pairs(us[order], vs[order]), leaders.scores[order]))


class _ExactSearch:
    def __init__(self, g: Lists, k: int) -> None:
        self.g, self.backend, self.degrees = g, g.backend, g.csr.row_sizes()
        self.by_degree = inverse_of(g.backend.xp, degree_ranks(g.graph))
        self.rising_degrees = self.degrees[self.by_degree[::-1]]
        self.leaders, self.taken = Leaders(self.backend, k), 0

    def useful(self) -> int:
        """Return how many vertices have a degree that could still beat the leaders."""
        if self.leaders.k == 0:
            return 0
        floor = self.backend.xp.full(1, int(max(self.leaders.floor, 0)), np.int64)
        too_low = self.backend.xp.searchsorted(self.rising_degrees, floor, side="right")
        return self.g.csr.num_rows - int(too_low[0])

    def remaining_paths(self) -> float:
        """Bound the two-hop paths between useful vertices, closely only if they may be many."""
        sizes = self.g.all_degrees().astype(np.float64)
        sizes[: len(sizes) - self.g.members.count] = 0  # a path's middle is a member
        if float((sizes * sizes).sum()) / 2 > WORTH_SAMPLING:
            rows = self.backend.xp.arange(len(sizes), dtype=np.int32)
            is_useful = (self.degrees > max(self.leaders.floor, 0)).astype(np.float64)
            csr = self.g.with_holders(self.g.csr._replace(weights=None))
            sizes = self.backend.intersect.sum_common(csr, rows, rows, is_useful)
        return float((sizes * sizes).sum()) / 2

    def take(self, count: int) -> None:
        """Go on until `count` vertices, or all the useful ones, are paired with those before."""
        count = min(count, self.useful())
        incidence = self._incidence(count)
        width = min(self.leaders.k, count)
        while self.taken < (stop := min(count, self.useful())):
            # Small batches at first let the floor rise before much is collected.
            rows = min(max(self.taken, 32), BATCH_RESULTS // width + 1, stop - self.taken)
            sources = self.backend.xp.arange(self.taken, self.taken + rows, dtype=np.int32)
            query = TwoHopQuery(
                incidence, incidence, sources, sources, width, floor=self.leaders.floor
            )
            owners, targets, scores = two_hop_results(self.backend, query)
            self.leaders.add(self.by_degree[sources[owners]], self.by_degree[targets], scores)
            self.taken += rows

    def _incidence(self, count: int) -> Csr:
        """Join the first `count` vertices, numbered by rank, to copies of their neighbours."""
        ranks, neighbors = members_of(self.backend, self.g.csr, self.by_degree[:count])
        size = checks.integer(
            "the vertices and their copies", count + self.g.csr.num_rows, 0, MAX_VERTICES
        )
        return self.backend.csr.build(ranks, neighbors + count, None, size, True, "max")[0]
