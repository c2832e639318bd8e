"""Scores for every class that vary little along edges: harmonic, soft, spectral and Poisson."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from pggpu.backends import to_numpy
from pggpu.errors import ConvergenceError
from pggpu.graph.rows import keep_arcs, row_sums
from pggpu.learn.classes import Known
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.eigenvectors import smoothest
from pggpu.spectral.network import Network, map_blocks
from pggpu.spectral.solver import refine
from pggpu.support.arithmetic import ratios, sums_of
from pggpu.support.arrays import Array

_EIGENVECTOR_TOLERANCE = 1e-2  # only their span matters
_FINE_TOLERANCE = 1e-12
_CLEAR = 10  # times its possible error, for a score to count

Solve = Callable[[Iteration, Array, float], Array]


@dataclass
class _Learnt:
    """What one solve spares the later ones on its graph. Labels only make a system easier, so if
    one with them needed a factor, so does one with fewer. Poisson's system has none."""

    preconditioner: str = "auto"
    poisson: Iteration | None = None


class Problem:
    """Every component of the network has a label. Each method returns (n, classes) scores."""

    def __init__(
        self, network: Network, known: Known, fit: float, gamma: float, tol: float
    ) -> None:
        self.network, self.known = network, known
        self.fit, self.gamma, self.tol = fit, gamma, tol
        self.backend, self.xp = network.backend, network.backend.xp
        self.trust = self.xp.full(network.size, gamma)  # the diagonal of C
        self.trust[known.rows] = fit
        self.is_clear = self.xp.full(network.size, True)  # whether scores stand out from errors
        self._learnt = _Learnt()

    def without(self, is_held: Array) -> "Problem":
        """Return the problem that lacks some labels. Each component must keep one."""
        rows, classes, targets = self.known
        known = Known(rows[~is_held], classes, targets[~is_held])
        problem = Problem(self.network, known, self.fit, self.gamma, self.tol)
        problem._learnt = self._learnt
        return problem

    def _checked(self, iteration: Iteration, currents: Array, solve: Solve) -> Array:
        """Solve, more finely if some scores are too faint to tell from their errors, and note those
        that stay so. By the maximum principle, no error exceeds a residual over its ground."""
        xp, network, apply = self.xp, iteration.network, self.backend.products.apply_system

        def attempt(tol: float) -> Array:
            x = map_blocks(xp, lambda block, _: solve(iteration, block, tol), currents)
            if self.gamma:
                residuals = currents - map_blocks(
                    xp, lambda block, _: apply(network.system, block), x
                )
                error = (abs(residuals) / network.ground[:, None]).max()
                self.is_clear = abs(x).max(axis=1) > _CLEAR * error
                self.is_clear[self.known.rows] = True
            return x

        x = attempt(self.tol)
        if self.gamma and self.tol > _FINE_TOLERANCE and not bool(self.is_clear.all()):
            with suppress(ConvergenceError):
                return attempt(_FINE_TOLERANCE)
        return x

    def _scattered(self, values: Array) -> Array:
        table = self.xp.zeros((self.network.size, values.shape[1]), np.float64)
        table[self.known.rows] = values
        return table

    def _solve(self, network: Network, currents: Array, given: Array = 0.0) -> Array:
        """Without fading, scores sum to 1, unless a very weak edge hides them from the solver."""
        iteration = Iteration(network, self._learnt.preconditioner)
        scores = self._checked(iteration, currents, refine) + given
        if iteration.factor is not None:
            self._learnt.preconditioner = "elimination"
        if not self.gamma:
            self.is_clear = scores.sum(axis=1) > 0.5
        return scores

    def _component_means(self, rows: Array, values: Array, weights: Array) -> Array:
        """Return, for each component, the weighted mean of these rows' values."""
        xp, parts = self.xp, self.network.components[rows]
        sums = xp.zeros((self.network.num_components, values.shape[1]), np.float64)
        xp.add.at(sums, parts, values * weights[:, None])
        return sums / sums_of(xp, parts, weights, len(sums))[:, None]

    def harmonic(self) -> Array:
        """A labelled vertex is cut out, and its edges lead to the ground instead."""
        backend, xp, csr = self.backend, self.xp, self.network.csr
        labels, is_free = self._scattered(self.known.targets), xp.full(csr.num_rows, True)
        is_free[self.known.rows] = False
        inflow = map_blocks(xp, lambda block, _: backend.products.multiply(csr, block), labels)
        inflow[self.known.rows] = 0
        inner = keep_arcs(
            backend, csr, is_free[backend.csr.arc_sources(csr)] & is_free[csr.indices]
        )
        ground = xp.where(is_free, inflow.sum(axis=1) + self.gamma, 1.0)
        return self._solve(Network(backend, inner, ground), inflow, labels)

    def soft(self) -> Array:
        currents = self._scattered(self.known.targets) * self.trust[:, None]
        return self._solve(Network(self.backend, self.network.csr, self.trust), currents)

    def spectral(self, k: int, seed: int) -> Array:
        """Each component's constant is free, and is fitted by centring instead of by a column."""
        network, rows = self.network, self.xp.flatnonzero(self.trust)
        k = min(k, network.size - network.num_components)
        values, basis = smoothest(network, k, _EIGENVECTOR_TOLERANCE, seed)
        targets, trust = self._scattered(self.known.targets)[rows], self.trust[rows]
        means = self._component_means(rows, targets, trust)[network.components]
        basis = basis - self._component_means(rows, basis[rows], trust)[network.components]
        weighted = (basis[rows] * trust[:, None]).T
        matrix = to_numpy(weighted @ basis[rows]) + np.diag(to_numpy(values))
        moments = to_numpy(weighted @ (targets - means[rows]))
        shares = np.linalg.lstsq(matrix, moments, rcond=None)[0]
        return means + basis @ self.backend.asarray(shares)

    def poisson(self) -> Array:
        """Calder, Cook, Thorpe and Slepčev (2020). Potentials are ranked, and are no probabilities:
        each vertex's are spread out by their own deviation, and go through a softmax."""
        network, xp, (rows, _, targets) = self.network, self.xp, self.known
        shares = self._component_means(rows, targets, xp.full(len(rows), 1.0))[network.components]
        if (learnt := self._learnt).poisson is None:
            grounded = Network(self.backend, network.csr, self.gamma) if self.gamma else network
            learnt.poisson = Iteration(grounded, learnt.preconditioner)

        def solve(iteration: Iteration, block: Array, tol: float) -> Array:
            """Across a weak edge, potentials grow too large for their residual to be checked."""
            return iteration.run(block, tol * iteration.norms(block))

        self.is_clear = xp.full(network.size, True)
        potentials = self._checked(learnt.poisson, self._scattered(targets - shares[rows]), solve)
        self.is_clear |= shares.max(axis=1) == 1  # one class alone sends no current
        degrees = row_sums(self.backend, network.csr)[:, None]
        volumes = network.spread(network.component_sums(degrees))

        def centered(block: Array, _: int) -> Array:
            return block - ratios(
                xp, network.spread(network.component_sums(block * degrees)), volumes
            )

        potentials = map_blocks(xp, centered, potentials)
        # Under extreme weights, their squares would overflow or vanish.
        potentials = ratios(xp, potentials, abs(potentials).max(axis=1)[:, None])
        deviations = xp.sqrt((potentials * potentials).mean(axis=1))[:, None]
        return xp.exp(ratios(xp, potentials, deviations)) * (shares > 0)
