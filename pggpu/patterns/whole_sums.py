"""Sums of int64 counts that neither overflow nor round."""

from collections.abc import Callable

import numpy as np

from pggpu.backends import Backend
from pggpu.support.arrays import Array, Scores, Totals
from pggpu.support.batches import collected, computed
from pggpu.support.ragged import Csr

_LOW = 2**32 - 1
_MOST_TERMS = 1 << 30  # in one int64 sum of 32-bit limbs
_FLOAT_BITS = 53


def pairs_of(counts: Array) -> Totals:
    counts = counts.astype(np.int64, copy=False)
    return counts * (counts - 1) >> 1


def total_of(backend: Backend, count: int, terms: Callable[[slice], Totals]) -> int:
    """Add up, as a Python integer, the terms of which a function gives any slice."""

    def of_batch(batch: slice) -> int:
        values, total = terms(batch), 0
        for start in range(0, len(values), _MOST_TERMS):
            some = values[start : start + _MOST_TERMS]
            high, low = backend.xp.stack([(some >> 32).sum(), (some & _LOW).sum()]).tolist()
            total += (high << 32) + low
        return total

    return sum(collected(backend, count, of_batch))


def dot(backend: Backend, small: Totals, large: Totals) -> int:
    """Return the sum of the products, where `small` has values of 32 bits."""
    high = total_of(backend, len(small), lambda at: small[at] * (large[at] >> 32))
    return (high << 32) + total_of(backend, len(small), lambda at: small[at] * (large[at] & _LOW))


class VertexSums:
    """Sums around each vertex of an undirected graph, of values that are not negative.

    The primitives add in float64, so they get as many bits at a time as that keeps exact. One pass
    is nearly always enough.
    """

    def __init__(self, backend: Backend, csr: Csr) -> None:
        self.backend, self.csr, self.degrees = backend, csr._replace(weights=None), csr.row_sizes()
        self.bits = _FLOAT_BITS - _greatest(self.degrees).bit_length()

    def of_neighbors(self, values: Totals) -> Totals:
        multiply = self.backend.products.multiply
        return self._by_limbs(values, lambda limb: multiply(self.csr, limb.reshape(-1, 1))[:, 0])

    def of_edges(self, values: Array) -> Totals:
        return self._by_limbs(values, lambda limb: self.backend.scoring.sum_at_ends(self.csr, limb))

    def _by_limbs(self, values: Array, add_up: Callable[[Scores], Scores]) -> Totals:
        def limb(shift: int) -> Scores:
            mask = (1 << self.bits) - 1
            return computed(
                self.backend, len(values), lambda at: values[at].astype(np.int64) >> shift & mask
            )

        sums = self.backend.xp.zeros(self.csr.num_rows, np.int64)
        for shift in range(0, _greatest(values).bit_length(), self.bits):
            sums += add_up(limb(shift)).astype(np.int64) << shift
        return sums


def _greatest(values: Array) -> int:
    return int(values.max()) if len(values) else 0
