"""LOBPCG's preconditioner, chosen as it goes.

A Chebyshev filter needs no set-up and suits social graphs, but its degree grows as λ^−½. So once
the Ritz values, which only fall, show that λ is tiny, the elimination factor takes over. It is
applied once in each step, and the number of steps then hardly depends on λ.
"""

import math

import numpy as np

from pggpu.spectral.chebyshev import Filter, growth
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.elimination import can_factorize
from pggpu.spectral.subspace import Subspace, width_of
from pggpu.support.arrays import Block

_TINY = 1e-3  # an eigenvalue below which the factor is quicker than the filter
_THIN = 4  # a mean degree. Such a graph is cheap to factorize, and is taken for a planar mesh
_FIRST_CUT = 0.3  # a random start's values are all near 1, and say nothing
_MARGIN = 1.05  # of the cut over the last wanted value, where the guards' values crowd it
_HIGHEST_CUT = 1.5
_SPREAD = 12  # the logarithm of how far the null space may outgrow a wanted mode, in float32
_OVERSHOOT = 16  # of the goal, which costs less than falling short and taking another step
_HIGHEST_DEGREE = 100  # after which the cut is worth finding again


class Corrector:
    """For a space whose first k vectors are wanted."""

    def __init__(self, space: Subspace, k: int) -> None:
        self._space, self._k = space, k
        self._filter: Filter | None = None
        self._iteration: Iteration | None = None

    def correct(self, residuals: list[Block], active: np.ndarray, excess: float) -> list[Block]:
        """Return corrections for the active columns of the residuals, which may be overwritten.

        The worst residual is `excess` times its goal.
        """
        space, last = self._space, float(self._space.values[self._k - 1])
        blocks = residuals if len(active) == space.width else self._gathered(residuals, active)
        if self._iteration is None and self._needs_factor(last):
            self._filter = None
            self._iteration = Iteration(space.network, "elimination")
        if self._iteration is not None:
            return [self._iteration.precondition(block) for block in blocks]

        cut = min(max(space.values[-1], _MARGIN * last), _HIGHEST_CUT)
        if self._filter is None:
            self._filter, cut = Filter(space.network, space.degrees), _FIRST_CUT
        degree = _degree(last, cut, excess)
        values = np.pad(space.values[active], (0, width_of(blocks) - len(active)))
        for block in blocks:
            own, values = np.split(values, [block.shape[1]])
            self._filter.correct(block, own, cut, degree)
        return blocks

    def _needs_factor(self, last: float) -> bool:
        network = self._space.network
        if network.floating is not None and network.csr.num_arcs <= _THIN * network.size:
            last = min(last, 2 * self._k / network.size)  # Weyl's law, roughly
        return last < _TINY and can_factorize(network)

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
    safe = _SPREAD / (fastest - slowest) if fastest > slowest else math.inf
    return int(min(enough, safe, _HIGHEST_DEGREE)) + 1
