"""Conjugate gradients on a network, with the preconditioner chosen as the solves go.

Jacobi's needs no set-up and suits social graphs. It runs until the steps that it has taken beyond
a good preconditioner's would have paid for one; then `factorize` runs, once. As in the ski-rental
problem, that costs at most about twice what knowing the graph would have. Where the pace of the
first steps already shows that outcome, the change comes at once.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pggpu.backends import to_numpy
from pggpu.backends.contracts.conjugate_gradients import PreparedSolver
from pggpu.backends.contracts.elimination import Factor
from pggpu.errors import ConvergenceError
from pggpu.spectral.elimination import can_factorize, factorize
from pggpu.spectral.network import Network
from pggpu.support.arrays import Array
from pggpu.support.locks import Lock

PRECONDITIONERS = ("auto", "jacobi", "elimination")

_FINEST = 1e-13  # no running residual is asked to fall further than this, relative to its start
_FAIR_STEPS_PER_DIGIT = 12  # of Jacobi, that take as long as the factor needs for a digit
_SET_UP_STEPS = 250  # of Jacobi on one column, that take as long as `factorize`
_COLUMNS_PER_STEP = 8  # that add the time of one column alone to a step
_PATIENCE, _LEAST_PATIENCE = 1 / 6, 8  # a share of the set-up's steps, before their pace counts
_THIN, _FULL = 4, 10  # mean degrees. A thin graph with no ground seldom suits Jacobi


class Iteration:
    def __init__(self, network: Network, preconditioner: str = "auto") -> None:
        self.network = network
        self.factor: Factor | None = None
        may_change = preconditioner == "auto" and can_factorize(network)
        self._credit = _SET_UP_STEPS * self._fullness if may_change else math.inf
        if preconditioner == "elimination":
            self.factor = factorize(network)
        self._most_steps = min(1000 + 10 * network.size, 100_000)
        self._prepared: PreparedSolver | None = None
        self._lock = Lock()  # threads that share a Solver take turns only to set it up

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_prepared": None}  # which holds launches, and is quickly made again

    @property
    def _fullness(self) -> float:
        """A thin graph's factor costs less than others', both to make and to apply."""
        degree = self.network.csr.num_arcs / max(self.network.size, 1)
        return min(max(degree, 2) / _FULL, 1)

    @property
    def _solver(self) -> PreparedSolver:
        with self._lock:
            if self._prepared is None:
                prepare = self.network.backend.conjugate_gradients.prepare
                self._prepared = prepare(self.network.system, self.factor)
            return self._prepared

    def norms(self, block: Array) -> np.ndarray:
        return np.sqrt(to_numpy(self.network.backend.conjugate_gradients.column_dots(block, block)))

    def precondition(self, block: Array) -> Array:
        """Apply the factor, which must exist: a fixed, symmetric, rough solve."""
        return self._solver.precondition(block)

    @property
    def harmless_residual(self) -> float:
        """A residual that spoils no mode of the potentials of `random_currents`.

        Such currents hardly excite a bottleneck, so Jacobi's steps would reach any usual relative
        tolerance without seeing it. The residual must send less across a cut than 5% of one edge's
        current. A factor treats all modes alike, and needs no such care.
        """
        network = self.network
        if self.factor is not None:
            return self._harmless_with_factor
        return 0.05 * math.sqrt(max(4 * network.lightest / network.size, network.least_ground))

    @property
    def _harmless_with_factor(self) -> float:
        return 0.2 * math.sqrt(self.network.lightest)

    def run(self, block: Array, targets: np.ndarray | float | None, alike: bool = False) -> Array:
        """Solve until each column's running residual is within its target, or else harmless. The
        block must lie in the range, and the solution may have any part in the null space.

        Columns that are `alike`, in kind and in target, may be solved as one system.
        """
        network, norms = self.network, self.norms(block)
        least = _FINEST * norms

        def solve(limit: int, patience: int | None = None) -> tuple[Array, int]:
            goals = np.maximum(self.harmless_residual if targets is None else targets, least)
            if alike:
                return self._solver.solve_alike(block, float(np.max(goals)), limit, patience)
            return self._solver.solve(block, goals, limit, patience)

        if self.factor is None and self._credit < math.inf:
            ends = np.maximum(self._harmless_with_factor if targets is None else targets, least)
            if (x := self._try_jacobi(solve, norms / np.where(norms > 0, ends, 1))) is not None:
                return x
            with self._lock:
                if self.factor is None:
                    self.factor, self._prepared = factorize(network), None
        x, steps = solve(self._most_steps)
        if steps == self._most_steps:
            raise ConvergenceError(
                f"conjugate gradients did not converge in {steps:,} steps; the weights range from "
                f"{network.lightest:g} to {network.heaviest:g}, "
                f"and gamma is {network.least_ground:g}"
            )
        return x

    def _try_jacobi(self, solve: Callable[..., tuple[Array, int]], falls: np.ndarray) -> Array:
        """Return None if it proves too slow. A factor would need the residuals' `falls`."""
        network = self.network
        if network.csr.num_arcs <= _THIN * network.size and network.least_ground == 0:
            return None
        digits = math.log10(np.max(falls, initial=1.0))
        fair = _FAIR_STEPS_PER_DIGIT * math.sqrt(self._fullness) * digits
        cost = 1 + len(falls) / _COLUMNS_PER_STEP
        limit = int(fair + self._credit / cost) + 2
        x, steps = solve(limit, max(int(_PATIENCE * self._credit / cost), _LEAST_PATIENCE))
        self._credit = max(self._credit - cost * max(steps - fair, 0), 0)
        return x if steps < limit else None
