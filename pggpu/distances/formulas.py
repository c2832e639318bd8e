"""Definitions that the exact and the sketched measures share."""

import math
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.graph.inputs import real_array
from pggpu.support.arithmetic import TIE, ratios, sizes_of, sums_of
from pggpu.support.arrays import Array
from pggpu.support.estimate import score_half_width

_BOUNDING_STEPS = 16


def hip_error(k: int) -> float:
    return 1 / math.sqrt(2 * (k - 1))


def closeness(xp: Any, others: Array, farness: Array) -> Array:
    """Wasserman and Faust's, from the number of other vertices reached and their total distance."""
    return ratios(xp, others * others, farness * max(len(others) - 1, 1))


def tally(backend: Backend, distances: Array, counts: Array, radii: Any, weighted: bool) -> Array:
    """Sum `counts` by whole distance, or by the first of `radii` that holds the distance."""
    xp, size = backend.xp, 1
    if radii is not None:
        radii = real_array(backend, radii, "radii")
        if radii.ndim != 1 or not bool((radii[1:] > radii[:-1]).all()):
            raise ValueError("radii must be a rising list of distances")
        distances, size = xp.searchsorted(radii * TIE, distances), len(radii)
    elif weighted:
        raise ValueError("distances by length are not whole numbers: give radii to count them by")
    if len(distances) == 0:
        return xp.zeros(size, np.float64)
    bins = distances.astype(np.int64)
    count = None if radii is None else size + 1
    sums = sizes_of(xp, bins, count) if counts is None else sums_of(xp, bins, counts, count)
    return sums if radii is None else sums[:size]


def count_bounds(
    xp: Any, counts: Array, backward: Array, error: float, z: float, from_zero: bool
) -> tuple[Array, Array]:
    """Bound a distribution of distances. `from_zero` says that its first count is exact.

    `backward` is the same estimate on the reversed graph.
    """
    # Estimates of nested balls grow in uncorrelated steps. At worst, all vertices err alike.
    within, square = xp.cumsum(counts), error**2
    half = score_half_width(z, square * counts * (2 * within - counts), 2 * square * within)
    if from_zero:
        half[0] = 0
    both = counts.copy()
    both[: len(backward)] += backward[: len(counts)]
    high = xp.minimum(counts + half, _most_pairs(both, 2 * z**2 * square, within))
    return xp.maximum(counts - half, 0.0), xp.maximum(high, counts)


def _most_pairs(both: Array, unseen: float, within: Array) -> Array:
    """Bound a count from the sum of its estimates in both directions.

    A sketch samples one end of the pairs, and can miss a share `unseen` of those ends. But of c
    pairs, each has an end that is in at most √c, and that end is sampled in one direction. So the
    sum falls short of c by at most c^¾ (unseen² × within)^¼, and only a share unseen² can hide.
    """
    hidden = unseen**2 * within
    most = 4 * both + 4 * hidden  # too high, and each step comes down toward the bound
    for _ in range(_BOUNDING_STEPS):
        most = both + most**0.75 * hidden**0.25
    return most


def interpolated_quantile(counts: Array, quantile: float) -> float:
    """SNAP's effective diameter, from the pairs at each distance."""
    within = np.cumsum(np.r_[0, to_numpy(counts)[1:]])
    if within[-1] <= 0:
        return 0.0
    wanted = quantile * within[-1]
    hops = int((within >= wanted).argmax())
    return float(hops - (within[hops] - wanted) / (within[hops] - within[hops - 1]))
