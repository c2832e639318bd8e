"""Knyazev's LOBPCG for Lv = λDv, with the preconditioner chosen as it goes.

Each step corrects the vectors that have not converged, and some guard vectors beyond the wanted
ones. Those hasten the last, and catch any that the random start nearly missed.

A correction comes from a Chebyshev filter, which needs no set-up, but a degree of about λ^−½. Once
the Ritz values, which only fall, show that λ is tiny, it comes from the elimination factor.
"""

import math

import numpy as np

from pggpu.errors import ConvergenceError
from pggpu.spectral.chebyshev import Filter, growth
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Network
from pggpu.spectral.subspace import Subspace, width_of, widths_for
from pggpu.support import progress
from pggpu.support.arrays import Array, Block, Weights
from pggpu.support.seeds import derive_key, random_bits

_ROUNDING = 1e-11  # no residual need be smaller
_LOOSEST = 1e-2  # beyond which vectors may settle before a lower one has shown
_FEWEST_STEPS = 2  # on a dense graph, even a random vector has a small residual
_MOST_STEPS = 2000
_FEWEST_GUARDS, _GUARD_SHARE = 2, 0.5
_TABLES = 7  # as wide as the space, that a step holds at once

_TINY = 1e-3  # an eigenvalue for which the factor is quicker than the filter
_THIN = 4  # a mean degree at which the factor is cheap, and the eigenvalues seldom large
_FIRST_CUT = 0.3  # a random start's values are all near 1, and say nothing
_MARGIN, _HIGHEST_CUT = 1.05, 1.5
_SPREAD = 12  # the logarithm of how far the null space may outgrow a wanted mode, in float32
_HIGHEST_DEGREE = 100
_MOVES = 3
_OVERSHOOT = 16
_V = 0


def lobpcg(
    network: Network, degrees: Weights, k: int, tol: float, seed: int
) -> tuple[np.ndarray, Array]:
    """Return the k least values above 0 and their vectors, with residuals within tol × the last."""
    width = _with_guards(k)
    network.backend.require_memory(_TABLES * 8 * network.size * width, f"{k:,} eigenvectors")
    space = Subspace(network, degrees, width)
    space.extend(_random_blocks(space, seed))
    corrector = _Corrector(space, k)
    for step in range(_MOST_STEPS):
        residuals, norms = space.residuals()
        goal = max(min(tol, _LOOSEST) * space.values[k - 1], _ROUNDING)
        is_rough = ~(norms[:k] <= goal) | (step < _FEWEST_STEPS)
        if _V: print(step, f"{__import__('time').perf_counter()%100:.3f}", space.values[[0,k-1,-1]], norms[:k].max()/goal, is_rough.sum(), corrector.total)  # DEBUG
        if not is_rough.any():
            globals()['STEPS'] = step, corrector.total, corrector._iteration is not None  # DEBUG
            return space.values[:k], space.leading(k)
        progress.report("eigenvectors", k - int(is_rough.sum()), k)
        active = _active(is_rough, len(norms))
        corrections = corrector.correct(residuals, norms, active, goal)
        space.extend(corrections, active if step >= _MOVES else active[:0])
    raise ConvergenceError(
        f"the eigenvectors' relative residual stays at {norms[:k].max() / space.values[k - 1]:.1e}, "
        f"above tol={tol:g}: the last eigenvalue lies among many like it, so change k or tol"
    )


def _with_guards(count: int) -> int:
    return sum(widths_for(count + max(_FEWEST_GUARDS, int(_GUARD_SHARE * count))))


def _random_blocks(space: Subspace, seed: int) -> list[Block]:
    backend, scales = space.backend, 2.0**-15 * space.degrees**-0.5

    def filled(block: Block, key: int) -> Block:
        def fill(rows: slice) -> None:
            part = block[rows]
            bits = random_bits(backend.xp, key, rows.start * part.shape[1] // 4, part.size // 4)
            backend.xp.multiply(bits.view(np.int16).reshape(part.shape), scales[rows, None], out=part)

        backend.in_batches(fill, len(block), False)
        return block

    blocks = enumerate(space.new_blocks(space.width))
    return [filled(block, derive_key(seed, f"eigenvectors {i}")) for i, block in blocks]


def _active(is_rough: np.ndarray, count: int) -> np.ndarray:
    """Choose the rough vectors, and fill their blocks with guards and then with converged ones."""
    rough, guards = np.flatnonzero(is_rough), np.arange(len(is_rough), count)
    order = np.concatenate([rough, guards, np.flatnonzero(~is_rough)[::-1]])
    return np.sort(order[: _with_guards(len(rough))])


class _Corrector:
    """Turns residuals into corrections, by the filter or by the factor."""

    def __init__(self, space: Subspace, k: int) -> None:
        self._space, self._k = space, k
        self._filter: Filter | None = None
        self._iteration: Iteration | None = None
        self.total = 0  # DEBUG

    def correct(
        self, residuals: list[Block], norms: np.ndarray, active: np.ndarray, goal: float
    ) -> list[Block]:
        space, network = self._space, self._space.network
        last = space.values[self._k - 1]
        is_thin = network.csr.num_arcs <= _THIN * network.size and network.floating is not None
        expected = 2 * self._k / network.size if is_thin else last  # as in a planar mesh
        if self._iteration is None and min(last, expected) < _TINY:
            self._iteration, self._filter = Iteration(network, "elimination"), None
        if len(active) < space.width:
            residuals = self._gathered(residuals, active)
        if self._iteration is not None:
            return [self._iteration.precondition(block) for block in residuals]

        cut = min(max(space.values[-1], _MARGIN * last), _HIGHEST_CUT)
        if self._filter is None:
            self._filter, cut = Filter(network, space.degrees), _FIRST_CUT * cut
        degree = _degree(last, cut, norms[: self._k].max() / goal)
        self.total += degree  # DEBUG
        values = np.pad(space.values[active], (0, width_of(residuals) - len(active)))
        for block in residuals:
            own, values = np.split(values, [block.shape[1]])
            self._filter.correct(block, own, cut, degree)
        return residuals

    def _gathered(self, blocks: list[Block], columns: np.ndarray) -> list[Block]:
        outs = self._space.new_blocks(len(columns))
        choice = np.zeros((width_of(blocks), width_of(outs)))
        choice[columns, np.arange(len(columns))] = 1
        self._space.backend.subspaces.combine(blocks, choice, outs)
        return outs


def _degree(last: float, cut: float, excess: float) -> int:
    """Return the degree that would end the work, as far as rounding and doubt of the cut allow."""
    fastest, slowest = float(growth(0.0, cut)), float(growth(last, cut))
    enough = math.log(_OVERSHOOT * max(excess, 2)) / slowest if slowest else math.inf
    return int(min(enough, _SPREAD / (fastest - slowest), _HIGHEST_DEGREE)) + 1
