"""Corrections to rough eigenvectors, from a Chebyshev polynomial of the normalised Laplacian.

The polynomial p stays within ±1 from a cut up to 2, and below the cut it grows as fast as any can.
For a Ritz pair (λ, x) it finds p(A)x − p(λ)x, by a recurrence that is driven by the residual.
Rounding errors are then in proportion to the residual, so float32 serves at any tolerance.
"""

import numpy as np

from pggpu.backends.contracts.chebyshev import Recurrence
from pggpu.spectral.network import Network
from pggpu.support.arrays import Block, Weights


def growth(values: np.ndarray | float, cut: float) -> np.ndarray:
    """Return the logarithm of the factor by which each degree multiplies these modes."""
    return np.arccosh(1 + np.maximum(cut - values, 0) / (1 - cut / 2))


class Filter:
    def __init__(self, network: Network, degrees: Weights) -> None:
        self.backend, self.csr = backend, csr = network.backend, network.csr
        self.scales = 1 / backend.xp.sqrt(degrees)
        weights = self.scales[csr.indices]
        if csr.weights is not None:
            weights *= csr.weights
        weights *= self.scales[backend.csr.arc_sources(csr)]
        self.weights = weights.astype(np.float32)

    def correct(self, block: Block, values: np.ndarray, cut: float, degree: int) -> None:
        """Overwrite the residuals of these Ritz values with multiples of the corrections."""
        backend, xp = self.backend, self.backend.xp
        tables = (backend.subspaces.zeros(len(block), len(values), np.float32) for _ in range(3))
        source, current, previous = tables
        for table in (source, current):  # D^−½ leads to the normalised problem, and back from it
            backend.subspaces.scale_rows(block, self.scales, table)
        powers = xp.exp(xp.arange(1, degree)[:, None] * backend.asarray(growth(values, cut)))
        shares = (powers + 1 / powers).astype(np.float32)  # twice each polynomial's value at λ
        scale = 2 / (1 - cut / 2)
        recurrence = Recurrence(self.csr, self.weights, source, scale, scale * cut / 2)
        for step in range(degree - 1):
            backend.chebyshev.advance(recurrence, shares[step], current, previous)
            current, previous = previous, current
        backend.subspaces.scale_rows(current, self.scales, block)
