"""The community around a few vertices, by local pushes and a sweep (Andersen, Chung and Lang).

Rank starts at the seeds. A vertex that holds enough for its edges *pushes*: it keeps a share, and
hands the rest to its neighbours. The sweep orders the vertices by rank over degree, and cuts where
the conductance has its first clear dip (Yang and Leskovec, ICDM 2012). Each stage pushes smaller
amounts than the last, and the search ends when two stages agree.

All who hold enough push at once, and rank is counted in integers, so no order matters.
"""

from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.lookup import EMPTY
from pggpu.graph import Graph, accepts
from pggpu.graph.guards import require_plain_weights
from pggpu.graph.kept import once
from pggpu.graph.labels import sorted_distinct
from pggpu.graph.rows import arcs_of_rows, row_sums
from pggpu.support import checks
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array, Flags, Totals, Vertices, Weights
from pggpu.support.ragged import Csr

_ALL_RANK = 2**60
_FIRST_TOL, _STAGE = 1e-3, 4  # and by how much each stage divides it
_CLEAR_RISE = 1.2  # of the conductance, after a dip
_CLEAR_DIP, _FAINT_DIP = 0.5, 0.8  # the most conductance that each may have
_POLISHES = 5


class _Volumes(NamedTuple):
    strengths: Weights | None  # None without weights
    total: float


@accepts(Graph)
def local_community(
    g: Graph, vertices: Any, *, alpha: float = 0.9, tol: float = 1e-6, weighted: bool = True
) -> Array:
    """Return the community around some vertices: a set that few of its own edges leave.

    Its time depends on the community, `alpha` and `tol`, and not on the size of the graph.

    Parameters
    ----------
    g : Graph
        An undirected graph.
    vertices : array-like, or one label
        The seeds, which the community always holds.
    alpha : float
        As in `pagerank`, below 1. A greater one looks further from the seeds, and takes rounds in
        proportion to 1 / (1 − `alpha`).
    tol : float
        No vertex passes on less rank than this for each of its edges, out of 1 in all. A community
        can be found if it has well under 1 / `tol` edges.
    weighted : bool
        Whether weights count, if the graph has any. They must not be negative.

    Returns
    -------
    array
        Sorted labels.

    Notes
    -----
    Vertices are taken in the order of their personalised PageRank over their degree, up to the
    first clear dip in *conductance*: the share of the set's edges' ends whose edges leave it. Where
    there is none below a half, the set ends at a fainter dip, and may be a poor community. Last,
    single vertices join or leave it where that lowers its conductance.

    With weights, the first call on a graph passes over all its edges.

    Examples
    --------
    >>> import networkx as nx
    >>> caves = pg.Graph.from_networkx(nx.ring_of_cliques(8, 5))
    >>> pg.local_community(caves, 12)
    array([10, 11, 12, 13, 14])
    """
    backend, xp = g.backend, g.backend.xp
    alpha, tol = checks.positive("alpha", alpha, below=1), checks.positive("tol", tol, below=1)
    listed = list(vertices) if isinstance(vertices, set | frozenset) else vertices
    if not len(seeds := xp.unique(g.labels.locate(listed, "vertices").ravel())):
        raise ValueError("vertices must name at least one vertex")
    csr, volumes = g.csr._replace(weights=None), _Volumes(None, g.csr.num_arcs)
    if checks.flag("weighted", weighted) and g.csr.weights is not None and g.num_edges:
        csr, volumes = g.csr, once(g, "volumes", lambda: _volumes(g))

    rank, least, found = _Rank(backend, csr, volumes, seeds), max(_FIRST_TOL, tol), None
    while True:
        rank.push(alpha, least)
        before, (members, is_clear) = found, rank.sweep(len(seeds))
        found = members.tolist() if is_clear else None
        if least == tol or (is_clear and found == before):
            return g.labels.at(members)
        least = max(least / _STAGE, tol)


def _volumes(g: Graph) -> _Volumes:
    require_plain_weights(g, "weights")
    strengths = row_sums(g.backend, g.csr)
    return _Volumes(strengths, float(strengths.sum()))


class _Rank:
    """The vertices that rank has reached, in the order of their arrival."""

    def __init__(self, backend: Backend, csr: Csr, volumes: _Volumes, seeds: Vertices) -> None:
        self.backend, self.csr, self.volumes, xp = backend, csr, volumes, backend.xp
        self.vertices, self.sizes, self.pushed, self.held = (
            xp.zeros(0, np.int64) for _ in range(4)
        )
        self.slots = xp.zeros(0, np.int32)
        self._admit(seeds.astype(np.int64))
        self.held += _ALL_RANK // len(seeds)
        self._spread(xp.arange(len(seeds)), 1.0)  # even from a hub. The sweep takes seeds first

    def push(self, alpha: float, least: float) -> None:
        share = max(int(least * _ALL_RANK), 1)
        while len(ready := self.backend.xp.flatnonzero(self.held // share > self.sizes)):
            self._spread(ready, alpha)

    def sweep(self, seeds: int) -> tuple[Vertices, bool]:
        """Return the sorted community, and whether its dip is clear."""
        xp, strengths = self.backend.xp, self._strengths(self.vertices)
        scores = ratios(xp, self.pushed + self.held, strengths)
        others = seeds + xp.flatnonzero(self.pushed[seeds:])
        order = xp.concatenate(
            [xp.arange(seeds), others[xp.argsort(-scores[others], kind="stable")]]
        )
        turns = xp.full(len(scores), len(order), np.int32)
        turns[order] = xp.arange(len(order), dtype=np.int32)

        offsets, owners, arcs = arcs_of_rows(self.backend, self.csr, self.vertices[order])
        targets = turns[self._places(self.csr.indices[arcs])]
        weights = None if self.csr.weights is None else self.csr.weights[arcs]
        cuts = _Cuts(
            xp, Csr(offsets, targets, weights), strengths[order], seeds, self.volumes.total
        )
        size, is_clear = cuts.first_dip(targets < owners)
        members = order[xp.flatnonzero(cuts.polished(size))]
        return xp.sort(self.vertices[members]).astype(np.int32), is_clear

    def _spread(self, places: Totals, alpha: float) -> None:
        xp, rows, amounts = self.backend.xp, self.vertices[places], self.held[places]
        self.held[places] = 0
        self.pushed[places] += amounts
        _, owners, arcs = arcs_of_rows(self.backend, self.csr, rows)
        if self.csr.weights is None:
            gifts = ratios(xp, alpha * amounts, self.sizes[places])[owners]
        else:
            parts = ratios(xp, self.csr.weights[arcs], self._strengths(rows)[owners])
            gifts = (alpha * amounts)[owners] * parts
        targets = self._places(self.csr.indices[arcs])
        self.backend.reduce_at("add", self.held, targets, gifts.astype(np.int64))

    def _strengths(self, rows: Totals) -> Array:
        known = self.volumes.strengths
        return self.csr.sizes_at(rows) if known is None else known[rows]

    def _places(self, vertices: Vertices) -> Vertices:
        xp, find, wanted = self.backend.xp, self.backend.lookup.find, vertices.astype(np.int64)
        places = find(self.slots, self.vertices, wanted)
        if len(new := xp.flatnonzero(places == EMPTY)):
            self._admit(sorted_distinct(xp, vertices[new]))
            places[new] = find(self.slots, self.vertices, wanted[new])
        return places

    def _admit(self, vertices: Array) -> None:
        xp, first = self.backend.xp, len(self.vertices)
        none = xp.zeros(len(vertices), np.int64)
        self.vertices = xp.concatenate([self.vertices, vertices])
        self.sizes = xp.concatenate([self.sizes, self.csr.sizes_at(vertices)])
        self.pushed, self.held = (xp.concatenate([x, none]) for x in (self.pushed, self.held))
        if 4 * len(self.vertices) > len(self.slots):
            self.slots, first = xp.full(8 << len(self.vertices).bit_length(), EMPTY, np.int32), 0
        self.backend.lookup.insert(self.slots, self.vertices, first)


class _Cuts(NamedTuple):
    """The vertices that have pushed, in order. All other targets are one more vertex."""

    xp: Any
    csr: Csr
    strengths: Array
    seeds: int
    total: float  # of all strengths. No community has more than half

    def first_dip(self, leads_back: Flags) -> tuple[int, bool]:
        """Return the prefix after which the conductance clearly rises before it falls lower."""
        volumes = self.xp.cumsum(self.strengths, dtype=np.float64)
        leaving = ratios(self.xp, volumes - 2 * self._running_sums(leads_back)[1:], volumes)
        count = max(int((2 * volumes <= self.total).sum()), self.seeds)
        conductances = np.maximum(to_numpy(leaving[self.seeds - 1 : count]), 0)
        lowest = np.minimum.accumulate(conductances)
        has_risen = (conductances > _CLEAR_RISE * lowest) | (conductances == 0)
        clear = np.flatnonzero(has_risen & (lowest < _CLEAR_DIP))
        faint = np.flatnonzero(_CLEAR_RISE * (1 - conductances) < 1 - lowest)
        end = [*clear[:1], *faint[lowest[faint] < _FAINT_DIP][:1], count][0]
        return self.seeds + int(conductances[: end + 1].argmin()), len(clear) > 0

    def polished(self, size: int) -> Flags:
        """Let vertices join or leave a prefix, while that lowers its conductance.

        Pushes favour the seeds' own neighbours, even those of other communities.
        """
        best = members = self.xp.arange(len(self.strengths) + 1) < size
        most = 0.0
        for _ in range(_POLISHES):
            sums = self._running_sums(members[self.csr.indices])
            inside, volume = sums[1:] - sums[:-1], float((self.strengths * members[:-1]).sum())
            staying = float((inside * members[:-1]).sum()) / (volume or 1)
            if staying <= most or 2 * volume > self.total:
                break
            best, most, members = members, staying, members.copy()
            members[self.seeds : -1] = (2 * inside > staying * self.strengths)[self.seeds :]
        return best

    def _running_sums(self, counted: Flags) -> Weights:
        """Return the weight of the counted arcs before each row, and after the last."""
        values = counted if self.csr.weights is None else counted * self.csr.weights
        sums = self.xp.cumsum(values, dtype=np.float64)
        return self.xp.concatenate([self.xp.zeros(1), sums])[self.csr.indptr]
