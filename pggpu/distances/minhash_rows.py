"""What bottom-k and k-mins rows say about the sizes of their sets."""

import math
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.distances.pruned_searches import as_fractions
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr, offsets_of


def set_sizes(xp: Any, rows: Array, kind: str) -> tuple[Array, Array]:
    """Return unbiased sizes, and which of them are exact."""
    k = rows.shape[1]
    if kind == "k_mins":
        return (k - 1) / -xp.log1p(-as_fractions(rows)).sum(axis=1), xp.zeros(len(rows), bool)
    held = (rows != np.uint32(NO_HASH)).sum(axis=1)
    return xp.where(held < k, held, (k - 1) / as_fractions(rows[:, -1])), held < k


def size_factors(k: int, z: float) -> tuple[float, float]:
    """Truth over estimate is Gamma(k)/(k − 1), or narrower. Return Wilson and Hilferty's bounds."""
    low, high = (max(1 - 1 / (9 * k) + each / math.sqrt(9 * k), 0) ** 3 for each in (-z, z))
    return low * k / (k - 1), high * k / (k - 1)


def as_lists(backend: Backend, table: Array) -> Csr:
    """Return lists for `onehash_overlap`, which reads only whether one is longer than a row."""
    is_full = table[:, -1] != np.uint32(NO_HASH)
    return Csr(
        offsets_of(backend.xp, is_full * (table.shape[1] + 1)), backend.xp.zeros(0, np.int32)
    )
