"""The smoothest eigenvectors: the solutions of Lv = λDv with the least λ above 0.

LOBPCG runs on the normalised Laplacian, whose null space is known and is shifted out of the way.
Rough solves precondition it, so the number of steps hardly grows as the eigenvalues shrink.
"""

import numpy as np

from pggpu.backends import to_numpy
from pggpu.errors import ConvergenceError
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Network, map_blocks
from pggpu.support import progress
from pggpu.support.arithmetic import down_columns
from pggpu.support.arrays import Array
from pggpu.support.seeds import derive_key, random_fractions

_SHIFT = 3.0  # above every eigenvalue, which is at most 2
_ROUGHLY = 0.05  # the relative residual of a preconditioning solve
_DENSE_SIZE = 300
_ROUNDS, _STEPS = 12, 40
_ROUNDING = 1e-11  # no residual need be smaller


class _Normalized:
    """D^−½ L D^−½, in which a vertex without edges has degree 1.

    Either every vertex is grounded, and D includes that, or none is.
    """

    def __init__(self, network: Network) -> None:
        self.network, self.xp, self.iteration = network, network.backend.xp, Iteration(network)
        degrees = self.xp.where(network.diagonal > 0, network.diagonal, 1.0)
        self.roots = self.xp.sqrt(degrees)[:, None]
        self.volumes = network.component_sums(self.roots**2)

    def null_part(self, block: Array) -> Array:
        if self.network.floating is None:
            return 0 * block
        sums = self.network.component_sums(block * self.roots)
        return self.roots * self.network.spread(sums / self.volumes)

    def multiply(self, vectors: Array) -> Array:
        def product(block: Array, _: int) -> Array:
            image = self.network.backend.products.apply_system(
                self.network.system, block / self.roots
            )
            return image / self.roots + _SHIFT * self.null_part(block)

        return map_blocks(self.xp, product, vectors)

    def solve(self, vectors: Array) -> Array:
        def solution(block: Array, _: int) -> Array:
            currents = (block - self.null_part(block)) * self.roots
            if self.network.floating is not None:
                currents = self.network.centered(currents)
            x = self.roots * self.iteration.run(currents, _ROUGHLY * self.iteration.norms(currents))
            return x - self.null_part(x) + self.null_part(block) / _SHIFT

        return map_blocks(self.xp, solution, vectors)

    def rotated(self, basis: Array) -> tuple[np.ndarray, Array, float]:
        """Return the Ritz values and vectors of a basis, and their largest residual."""
        basis = self.xp.linalg.qr(
            basis - map_blocks(self.xp, lambda block, _: self.null_part(block), basis)
        )[0]
        images = self.multiply(basis)
        values, rotation = np.linalg.eigh(to_numpy(basis.T @ images))
        turn = self.network.backend.asarray(rotation)
        vectors = basis @ turn
        residuals = images @ turn - vectors * self.network.backend.asarray(values)
        return values, vectors, float(down_columns(self.xp, "sum", residuals**2).max()) ** 0.5


def smoothest(network: Network, k: int, tol: float, seed: int) -> tuple[Array, Array]:
    """Return k values, and (n, k) vectors with vᵀDv = 1. There must be that many."""
    backend, xp, n = network.backend, network.backend.xp, network.size
    if k == 0:
        return xp.zeros(0, np.float64), xp.zeros((n, 0), np.float64)
    matrix = _Normalized(network)
    if n - network.num_components * (network.floating is not None) <= 5 * k or n <= _DENSE_SIZE:
        backend.require_memory(32 * n * n, f"{k:,} eigenvectors of {n:,} vertices")
        values, vectors = np.linalg.eigh(to_numpy(matrix.multiply(xp.eye(n))))
        values, vectors = values[:k], backend.asarray(vectors[:, :k])
    else:
        backend.require_memory(12 * 8 * n * k, f"{k:,} eigenvectors")
        start = random_fractions(xp, derive_key(seed, "eigenvectors"), 0, n * k).reshape(n, k) - 0.5
        values, vectors = _iterate(matrix, start, tol)
    vectors = vectors / matrix.roots
    points_up = down_columns(xp, "max", vectors) >= -down_columns(xp, "min", vectors)
    return backend.asarray(np.maximum(values, 0)), vectors * (2.0 * points_up - 1)


def _iterate(matrix: _Normalized, start: Array, tol: float) -> tuple[np.ndarray, Array]:
    values, vectors, residual = matrix.rotated(matrix.solve(start))
    for turn in range(_ROUNDS):
        # The first values are far too high, so the first round aims well below them.
        goal = max(tol * values[-1] / (2 if turn else 8), _ROUNDING / 2)
        better = matrix.network.backend.eigenvectors.improve(
            matrix.multiply, matrix.solve, vectors, goal, _STEPS
        )
        values, vectors, residual = matrix.rotated(
            matrix.solve(vectors) if better is vectors else better
        )
        if residual <= max(tol * values[-1], _ROUNDING):
            return values, vectors
        progress.report("eigenvectors", turn + 1, _ROUNDS)
    raise ConvergenceError(
        f"the eigenvectors' relative residual stays at {residual / values[-1]:.1e}, above "
        f"tol={tol:g}: the last eigenvalue lies among many like it, so change k or tol"
    )
