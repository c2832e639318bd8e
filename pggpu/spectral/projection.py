"""Resistances by random projection, with the local terms taken exactly.

Write A = D − W for the system. If currents have covariance A, their potentials Z have covariance
A⁻¹, so |Zu − Zv|² estimates the resistance (Spielman and Srivastava, 2011). Since
A⁻¹ = D⁻¹ + D⁻¹WD⁻¹ + D⁻¹W A⁻¹ WD⁻¹, with Z' = D⁻¹WZ

    R(u, v) = 1/du + 1/dv − 2w/(du·dv) + E|Z'u − Z'v|²

and only the last term is random. In a well-connected graph it is a small part of the whole.
"""

import math
from statistics import NormalDist

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.products import WIDEST_BLOCK
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Network
from pggpu.support.arithmetic import ratios, sizes_of
from pggpu.support.arrays import Array, Block
from pggpu.support.batches import computed
from pggpu.support.seeds import derive_key

_SHARE_BINS = 64


def smoothed_potentials(
    network: Network, iteration: Iteration, width: int, key: int, scale: float = 1.0
) -> Block:
    """Return `width` columns of Z', times `scale`.

    `iteration` may solve a sparsifier of the network, whose potentials are nearly as good.
    """
    products = network.backend.products
    currents = products.random_currents(iteration.network.system, width, key)
    points = products.multiply(network.csr, iteration.run(currents, None, alike=True))
    points *= ratios(network.backend.xp, scale, network.diagonal)[:, None]
    return points


class Projections:
    """The running estimates for some pairs, which are joined by edges of `weights`, or 0."""

    def __init__(
        self,
        network: Network,
        iteration: Iteration,
        us: Array,
        vs: Array,
        weights: Array,
        seed: int,
    ) -> None:
        self._network, self._iteration, self._pairs, self._seed = network, iteration, (us, vs), seed
        scales = ratios(network.backend.xp, 1.0, network.diagonal)
        self.local = _local_terms(network.backend, scales, us, vs, weights)
        self._sums = network.backend.xp.zeros(len(us), np.float64)
        self.count = 0

    def extend(self) -> None:
        """Add a block of draws of each pair's random term."""
        network, key = self._network, derive_key(self._seed, f"projection {self.count}")
        points = smoothed_potentials(network, self._iteration, WIDEST_BLOCK, key)
        self._sums += network.backend.products.squared_distances(points, *self._pairs)
        self.count += WIDEST_BLOCK

    @property
    def projected(self) -> Array:
        return self._sums / self.count

    @property
    def estimates(self) -> Array:
        return self.local + self.projected

    def needed(self, error: float, confidence: float) -> int:
        """Return a count, no lower than now, that puts `confidence` of the pairs in `error`."""
        xp = self._network.backend.xp
        projected = self.projected
        shares = ratios(xp, projected, self.local + projected)
        sizes = to_numpy(
            sizes_of(xp, xp.ceil(shares * _SHARE_BINS).astype(np.int32), _SHARE_BINS + 1)
        )
        slack = {_SHARE_BINS * error / i: int(size) for i, size in enumerate(sizes) if i and size}
        count, allowed = self.count, (1 - confidence) * len(shares)
        while sum(_miss(count, gap) * size for gap, size in slack.items()) > allowed:
            count += max(WIDEST_BLOCK, count // 4)
        return count


def _local_terms(backend: Backend, scales: Array, us: Array, vs: Array, weights: Array) -> Array:
    def terms(batch: slice) -> Array:
        first, second = scales.take(us[batch]), scales.take(vs[batch])
        return backend.xp.maximum(first + second - 2 * (weights[batch] * first) * second, 0.0)

    return computed(backend, len(us), terms)


def _miss(count: int, gap: float) -> float:
    """The chance that a mean of `count` squared normals is off by `gap`, by Wilson and Hilferty."""
    cube_root = NormalDist(1 - 2 / (9 * count), math.sqrt(2 / (9 * count)))
    return cube_root.cdf(math.cbrt(1 - gap)) + 1 - cube_root.cdf(math.cbrt(1 + gap))
