"""The shortest decimal that reads back as a given float: the digits that Python's `repr` prints.

This is Giulietti's Schubfach method (2020). The float and the two ends of the range that rounds to
it are scaled by one 128-bit power of ten. At most two decimals of each length can then lie between
the ends, and only two lengths need trying.
"""

from functools import cache

import numpy as np
from numpy import int64, uint64

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import high_product
from pggpu.support.arrays import Keys

LEAST_POWER, GREATEST_POWER = -292, 324
_FRACTION_BITS, _BIAS = 52, 1075
_LOG10_2, _LOG10_4_3, LOG2_10 = 1262611, 524031, 13933176  # all times 2**22


@cache
def powers_of_ten() -> Keys:
    """Return the leading 128 bits of each power, rounded up, as a high and a low word."""
    words = []
    for power in range(LEAST_POWER, GREATEST_POWER + 1):
        shift = 127 - (power * LOG2_10 >> 22)
        above, below = 10 ** max(power, 0) << max(shift, 0), 10 ** max(-power, 0) << max(-shift, 0)
        words.append(divmod(-(-above // below), 2**64))
    return np.array(words, uint64)


@inline
def _scaled(high: uint64, low: uint64, value: int) -> int:
    """Return the product's top word, made odd if anything follows it, so that ties stay exact."""
    factor = uint64(value)
    middle = high * factor + high_product(low, factor)
    top = high_product(high, factor) + uint64(middle < high * factor)
    return int(int64(top) | (middle > uint64(1)))


@inline
def shortest_decimal(bits: int, powers: Keys) -> tuple[int, int]:
    """Return (digits, exponent) for the bits of a finite float above 0. Digits may end in zeros."""
    fraction, biased = bits & (1 << _FRACTION_BITS) - 1, bits >> _FRACTION_BITS
    significand, twos = fraction | (biased > 0) << _FRACTION_BITS, max(biased, 1) - _BIAS
    is_lopsided = (fraction == 0) & (biased > 1)  # the float below is nearer than the one above
    tens = (twos * _LOG10_2 - is_lopsided * _LOG10_4_3) >> 22
    shift = twos + (-tens * LOG2_10 >> 22) + 1
    high, low = powers[-tens - LEAST_POWER, 0], powers[-tens - LEAST_POWER, 1]

    # In quarters of the last digit. An odd significand loses the ties at both ends of its range.
    own, is_odd = _scaled(high, low, 4 * significand << shift), significand & 1
    least = _scaled(high, low, 4 * significand - 2 + is_lopsided << shift) + is_odd
    most = _scaled(high, low, 4 * significand + 2 << shift) - is_odd
    digits = own >> 2
    fewer = digits // 10
    below_fits, above_fits = least <= 40 * fewer, 40 * fewer + 40 <= most
    if digits >= 10 and below_fits != above_fits:
        return fewer + above_fits, tens + 1
    below_fits, above_fits = least <= 4 * digits, 4 * digits + 4 <= most
    if below_fits != above_fits:
        return digits + above_fits, tens
    return digits + ((own & 3) + (digits & 1) > 2), tens  # the nearer, or else the even one
