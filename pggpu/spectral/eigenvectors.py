"""The smoothest eigenvectors: the solutions of Lv = λDv with the least λ above 0."""

import numpy as np

from pggpu.backends import to_numpy
from pggpu.spectral.lobpcg import lobpcg
from pggpu.spectral.network import Network, map_blocks
from pggpu.support.arithmetic import down_columns
from pggpu.support.arrays import Array

_SHIFT = 3.0  # above every eigenvalue, which is at most 2
_DENSE_SIZE = 300


def smoothest(network: Network, k: int, tol: float, seed: int) -> tuple[Array, Array]:
    """Return k values, and (n, k) vectors with vᵀDv = 1. There must be that many.

    Either every vertex is grounded, and D includes that, or none is. A vertex without edges has
    degree 1.
    """
    backend, xp, n = network.backend, network.backend.xp, network.size
    if k == 0:
        return xp.zeros(0, np.float64), xp.zeros((n, 0), np.float64)
    degrees = xp.where(network.diagonal > 0, network.diagonal, 1.0)
    if n - network.num_components * (network.floating is not None) <= 5 * k or n <= _DENSE_SIZE:
        values, vectors = _dense(network, degrees, k)
    else:
        with backend.subspaces.in_use():
            values, vectors = lobpcg(network, degrees, k, tol, seed)
    points_up = down_columns(xp, "max", vectors) >= -down_columns(xp, "min", vectors)
    vectors *= 2.0 * points_up - 1
    return backend.asarray(np.maximum(values, 0)), vectors


def _dense(network: Network, degrees: Array, k: int) -> tuple[np.ndarray, Array]:
    """Solve for D^−½ L D^−½ on the host, with its null space shifted out of the way."""
    backend, xp, n = network.backend, network.backend.xp, network.size
    backend.require_memory(32 * n * n, f"{k:,} eigenvectors of {n:,} vertices")
    roots, volumes = xp.sqrt(degrees)[:, None], network.component_sums(degrees[:, None])

    def product(block: Array, _: int) -> Array:
        image = backend.products.apply_system(network.system, block / roots) / roots
        if network.floating is None:
            return image
        means = network.spread(network.component_sums(block * roots) / volumes)
        return image + _SHIFT * roots * means

    values, vectors = np.linalg.eigh(to_numpy(map_blocks(xp, product, xp.eye(n))))
    return values[:k], backend.asarray(vectors[:, :k]) / roots
