"""The densest subgraph, with a proof of how close it is.

Share each edge's weight between its two ends, and call what a vertex gets its load. No subgraph is
denser than the greatest load, since its own vertices bear all of its edges. The most even sharing
meets that bound (Charikar), and its most loaded vertices are the answer. FISTA approaches it, as
in the work of Harb, Quanrud and Chekuri.

Inputs:     An undirected graph, whose weights are rounded up to integers.
Layout:     Only the part that is still in doubt is held, as a `Sharing`.
Invariants: A vertex leaves that part only if it can bear its edges into it within the goal, which
            is 1 + error times the best density so far. Before any edge is split, that is pruning
            to a core. The search ends when no load is above the goal.
Heuristics: Each batch of steps is a share of all before it, so that sorting and pruning cost
            little. The part is copied only when that drops a good share of it.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.densest import Sharing
from pggpu.errors import ConvergenceError
from pggpu.graph import Graph, accepts
from pggpu.graph.guards import require_plain_weights, weighed
from pggpu.support import checks
from pggpu.support.arrays import Array, Flags, Totals, Vertices, Weights
from pggpu.support.batches import computed
from pggpu.support.progress import tally, task
from pggpu.support.ragged import Csr

_BITS = 60  # of the sum of all arcs' weights
_FEWEST_STEPS, _GROWTH = 8, 1 / 4  # of a batch: at least, and as a share of the steps so far
_MOST_STEPS, _STEPS_AT_ONCE = 10**6, 64
_DAMPING = 1.5  # of the momentum, for each digit asked for. FISTA's own 3 lets loads swing too long
_MOST_ROUNDS = 24  # in seeking a part to drop
_CORE_STAYS, _SPLIT_STAYS = 0.9, 0.8  # the most arcs that a prune may keep, before and after
_LEAST_LOAD = Fraction(9, 10)  # of a vertex that is tried, as a share of the best density


class DensestSubgraph(NamedTuple):
    """What `densest_subgraph` returns. It unpacks as `(vertices, density, upper_bound)`.

    Attributes
    ----------
    vertices : array
        Sorted labels.
    density : float
        The number of edges among them, or those edges' weight, for each vertex.
    upper_bound : float
        No subgraph has a greater density than this.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 0, 1, 1, 2, 3], [1, 2, 3, 2, 3, 3, 4])
    >>> g.subgraph(pg.densest_subgraph(g).vertices).num_edges
    6
    """

    vertices: Array
    density: float
    upper_bound: float


@accepts(Graph)
def densest_subgraph(
    g: Graph, *, error: float = 0.01, weighted: bool = True, progress: bool = False
) -> DensestSubgraph:
    """Find the vertices that have the most edges among them, for their number.

    Parameters
    ----------
    g : Graph
        An undirected graph.
    error : float
        The upper bound is at most 1 + error times the density found. That is certain, and not a
        matter of chance.
    weighted : bool
        Whether weights count, if the graph has any. They must not be negative.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    DensestSubgraph
        `(vertices, density, upper_bound)`. The density is edges, or weight, per vertex, as in
        NetworkX. With no edges, or none that weighs anything, there are no vertices and it is 0.

    Raises
    ------
    ConvergenceError
        If so small an `error` cannot be proved.

    Notes
    -----
    The vertices need not be connected. The answer is the same on every device.

    Examples
    --------
    A clique of four vertices, with a tail:

    >>> g = pg.Graph.from_edges([0, 0, 0, 1, 1, 2, 3], [1, 2, 3, 2, 3, 3, 4])
    >>> vertices, density, upper_bound = pg.densest_subgraph(g)
    >>> vertices, density, round(upper_bound, 2)
    (array([0, 1, 2, 3]), 1.5, 1.5)
    """
    error, g = checks.positive("error", error), weighed(g, weighted)
    backend, csr = g.backend, g.csr
    most = float(csr.num_arcs > 0)
    if most and csr.weights is not None:
        _, most = require_plain_weights(g, "weights")
    if not most:
        return DensestSubgraph(g.labels.at(csr.indices[:0]), 0.0, 0.0)

    with task("Densest subgraph", progress):
        power = _BITS - csr.num_arcs.bit_length() - math.frexp(most)[1]
        search = _Search(backend, _in_units(backend, csr, power), error)
        bound = search.run() / Fraction(2) ** power
        best = backend.xp.sort(search.best)
        density = float(_weight_among(backend, csr, best, power) / len(best))
    upper = float(bound) if float(bound) >= bound else math.nextafter(bound, math.inf)
    if upper > (1 + error) * density:
        raise ConvergenceError(
            f"the greatest density is between {density:.15g} and {upper:.15g}, which "
            f"{search.steps:,} steps could not narrow to error={error:g}: allow a larger error"
        )
    return DensestSubgraph(g.labels.at(best), density, upper)


def _scaled(weights: Weights, power: int) -> Weights:
    """Multiply by 2 ** power, which may itself be too large for a float."""
    return weights * 2.0 ** (power // 2) * 2.0 ** (power - power // 2)


def _in_units(backend: Backend, csr: Csr, power: int) -> Sharing:
    """Multiply the weights by 2 ** power, and round them up to even integers."""
    xp, weights, none = backend.xp, csr.weights, backend.xp.zeros(0, np.int64)
    if weights is None:
        return Sharing(csr, 1 << power, none, none, none)

    def rounded(at: slice) -> Totals:
        halves = xp.ceil(_scaled(weights[at], power - 1)).astype(np.int64)
        return 2 * xp.maximum(halves, (weights[at] > 0).astype(np.int64))  # in case of underflow

    units = computed(backend, csr.num_arcs, rounded, np.int64)
    return Sharing(csr._replace(weights=None), 0, units, none, none)


def _weight_among(backend: Backend, csr: Csr, vertices: Vertices, power: int) -> Fraction:
    """Add the weights in two integer parts, since a sum of floats would depend on the device."""
    _, places = backend.subgraphs.induce(csr._replace(weights=None), vertices)
    if csr.weights is None:
        return Fraction(len(places), 2)
    scaled, more = _scaled(csr.weights[places], power), _BITS - len(places).bit_length()
    whole = backend.xp.floor(scaled)
    high, low = (int(part.astype(np.int64).sum()) for part in (whole, (scaled - whole) * 2.0**more))
    return (high + Fraction(low, 2**more)) / Fraction(2) ** (power + 1)


class _Search:
    """The best vertices so far, and the part of the graph that may still hold better."""

    def __init__(self, backend: Backend, sharing: Sharing, error: float) -> None:
        self.backend, self.error, self.steps = backend, Fraction(error), 0
        self.damping = max(_DAMPING * -math.log10(error), 3)
        # The most that rounding the weights up can have added to a density.
        self.most_added = math.isqrt(sharing.csr.num_arcs) + 1 if len(sharing.weights) else 0
        self.best = backend.xp.arange(sharing.csr.num_rows, dtype=np.int32)
        self._hold(sharing, self.best)
        self.density = self._least_density(int(self.strengths.sum()) // 2, len(self.best))
        self.settled = 0  # the greatest load among the vertices that have left

    @property
    def goal(self) -> int:
        """The greatest load that proves the error, with room for rounding the results."""
        factor = max((1 + self.error) * (1 - Fraction(1, 2**50)), Fraction(1))
        return min(math.floor(factor * self.density), 2**62)

    def run(self) -> int:
        """Return a bound on the density, which is within the goal unless the loads got stuck."""
        self._try_prefixes()
        while not self._is_proved() and self._prune_to_core():
            self._try_prefixes()
        if not self._is_proved():
            self._split()
        is_moving = True
        while is_moving and not self._is_proved():
            is_moving = self._balance() and self.steps < _MOST_STEPS
            self._try_prefixes()
            if not self._is_proved():
                self._prune_by_loads()
        return max(self.greatest, self.settled)

    def _is_proved(self) -> bool:
        return self.greatest <= self.goal

    def _least_density(self, weight: int, size: int) -> Fraction:
        """Rounding adds under 2 to an edge, and a vertex has under size / 2 on average."""
        return Fraction(weight, size) - min(size, self.most_added)

    def _set_loads(self, loads: Totals) -> None:
        self.loads, self.greatest = loads, int(loads.max())

    def _hold(self, sharing: Sharing, names: Vertices) -> None:
        xp, burdens = self.backend.xp, self.backend.densest.burdens
        rows, level = xp.arange(len(names), dtype=np.int32), xp.zeros(len(names), np.int32)
        self.sharing, self.names = sharing, names
        if len(sharing.weights):
            self.strengths = burdens(sharing._replace(shares=sharing.shares[:0]), rows, level)
        else:
            self.strengths = sharing.csr.row_sizes() * sharing.unit
        self._set_loads(burdens(sharing, rows, level) if len(sharing.shares) else self.strengths)

    def _rows_where(self, flags: Flags) -> Vertices:
        return self.backend.xp.flatnonzero(flags).astype(np.int32)

    def _try_prefixes(self) -> None:
        """Order the vertices by falling load, and keep the densest prefix if it is the best yet."""
        xp = self.backend.xp
        rows = self._rows_where(self.loads > math.floor(_LEAST_LOAD * self.density))
        if not len(rows):
            return
        order, sizes = xp.argsort(-self.loads[rows], kind="stable"), xp.arange(1, len(rows) + 1)
        tiers = xp.full(len(self.names), len(rows) + 1, np.int32)
        tiers[rows[order]] = sizes.astype(np.int32)
        totals = xp.cumsum(self.backend.densest.burdens(self.sharing, rows, tiers)[order])
        size = int((totals / sizes).argmax()) + 1
        if (density := self._least_density(int(totals[size - 1]), size)) > self.density:
            self.density, self.best = density, self.names[rows[order[:size]]]

    def _share_of(self, rows: Vertices) -> float:
        return int(self.sharing.csr.sizes_at(rows).sum()) / self.sharing.csr.num_arcs

    def _keep(self, rows: Vertices, greatest_dropped: int) -> None:
        csr, unit, *values = self.sharing
        part, places = self.backend.subgraphs.induce(csr, rows)
        kept = (array.take(places) if len(array) else array for array in values)
        self.settled = max(self.settled, greatest_dropped)
        self._hold(Sharing(part, unit, *kept), self.names[rows])

    def _prune_to_core(self) -> bool:
        """Drop the vertices that can bear all of their edges, unless they are too few."""
        stays = self.strengths > self.goal
        if self._share_of(rows := self._rows_where(stays)) > _CORE_STAYS:
            return False
        self._keep(rows, int((self.strengths * ~stays).max()))
        return True

    def _prune_by_loads(self) -> None:
        """Grow a set from the overloaded vertices, until the rest can bear all edges into it."""
        goal = self.goal
        tiers = (self.loads <= goal).astype(np.int32)
        for _ in range(_MOST_ROUNDS):
            if 1 - self._share_of(rest := self._rows_where(tiers > 0)) > _SPLIT_STAYS:
                return
            burdens = self.backend.densest.burdens(self.sharing, rest, tiers)
            if (greatest := int(burdens.max())) <= goal:
                self._keep(self._rows_where(tiers == 0), greatest)
                return
            tiers[rest] = (burdens <= goal).astype(np.int32)

    def _split(self) -> None:
        csr, unit, weights, *_ = self.sharing
        halves = weights // 2 if len(weights) else self.backend.xp.full(csr.num_arcs, unit // 2)
        self.sharing = self.sharing._replace(shares=halves, aims=halves.copy())
        self._set_loads(self.strengths // 2)

    def _balance(self) -> bool:
        """Take a batch of steps, and return whether any load changed."""
        first, self.steps = self.steps, self.steps + max(int(_GROWTH * self.steps), _FEWEST_STEPS)
        before = loads = self.loads
        strengths = self.backend.xp.maximum(self.strengths, 1)
        for start in range(first, self.steps, _STEPS_AT_ONCE):
            steps = range(start, min(start + _STEPS_AT_ONCE, self.steps))
            momenta = [step / (step + self.damping) for step in steps]
            loads = self.backend.densest.balance(self.sharing, strengths, loads, momenta)
            tally("steps", steps.stop)
        self._set_loads(loads)
        return bool((loads != before).any())
