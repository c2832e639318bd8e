"""Reading numbers from bytes, eight digits at a time.

Floats are read by the method of Eisel and Lemire (2021): the digits, as one integer, are multiplied
by a 128-bit power of ten, and the product's leading bits are rounded.
"""

import math

import numpy as np
from numpy import int64, uint64

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import bit_length, eight_bytes, high_product, lowest_bit
from pggpu.backends.cpu.text.decimals import GREATEST_POWER, LEAST_POWER, LOG2_10
from pggpu.support.arrays import Bytes, Keys

PADDING = 24  # bytes that must follow a text, and are no digits
_ONES = 0x0101010101010101
_TENS = np.array([10**power for power in range(9)], uint64)
_MOST_DIGITS = 19  # fits uint64
_LARGEST_SCALE = 900  # of two; beyond it a float might lose digits or overflow


@inline
def leading_digits(text: Bytes, at: int) -> tuple[int, uint64]:
    """Return how many of eight bytes are digits, up to the first that is none, and their value."""
    digits = eight_bytes(text, at) ^ uint64(ord("0") * _ONES)
    others = (digits | digits + uint64((0x80 - 10) * _ONES)) & uint64(0x80 * _ONES)
    count = lowest_bit(others) >> 3 if others else 8
    half = uint64(32 - 4 * count)
    value = digits << half << half  # in two steps, as one shift cannot clear a word
    value = (value * uint64(10 << 8 | 1) >> uint64(8)) & uint64(0x00FF00FF00FF00FF)
    value = (value * uint64(100 << 16 | 1) >> uint64(16)) & uint64(0x0000FFFF0000FFFF)
    return count, value * uint64(10_000 << 32 | 1) >> uint64(32)


@inline
def read_digits(text: Bytes, at: int, value: uint64) -> tuple[int, uint64]:
    """Append a run of digits to `value`, which may wrap. Also return where the run ends."""
    while True:
        count, more = leading_digits(text, at)
        at, value = at + count, value * _TENS[uint64(count)] + more
        if count < 8:
            return at, value


@inline
def read_float(text: Bytes, at: int, powers: Keys) -> tuple[int, float]:
    """Return where a decimal ends, and the nearest float, or NaN if that is hard to tell."""
    sign = -1.0 if text[uint64(at)] == ord("-") else 1.0
    first = at + (sign < 0)
    at, digits = read_digits(text, first, uint64(0))
    count, power = at - first, 0
    if text[uint64(at)] == ord("."):
        fraction = leading = at + 1
        while not digits and count <= _MOST_DIGITS and text[uint64(leading)] == ord("0"):
            leading += 1
        is_small = not digits and count <= _MOST_DIGITS and (count > 0 or leading > fraction)
        at, digits = read_digits(text, leading, digits)
        count, power = max(at - leading, 1) if is_small else count + at - leading, fraction - at
    if text[uint64(at)] | 0x20 == ord("e"):
        is_negative = text[uint64(at + 1)] == ord("-")
        start = at + 1 + (is_negative or text[uint64(at + 1)] == ord("+"))
        size, exponent = leading_digits(text, start)
        if not size:
            return at, np.nan
        at, power = start + size, power + (-1 if is_negative else 1) * int(int64(exponent))
    if not 0 < count <= _MOST_DIGITS or not LEAST_POWER <= power <= GREATEST_POWER:
        return at, np.nan
    return at, sign * (_nearest_float(digits, power, powers) if digits else 0.0)


@inline
def _nearest_float(digits: uint64, power: int, powers: Keys) -> float:
    zeros = 0 if int64(digits) < 0 else 64 - bit_length(int64(digits))
    digits, row = digits << uint64(zeros), uint64(power - LEAST_POWER)
    middle = powers[row, 0] * digits + high_product(powers[row, 1], digits)
    top = high_product(powers[row, 0], digits) + uint64(middle < powers[row, 0] * digits)
    dropped = uint64(10) + (top >> uint64(63))
    half = uint64(1) << dropped - uint64(1)
    scale = (power * LOG2_10 >> 22) + 1 + int(int64(dropped)) - zeros
    # The power was rounded up, so a product just past half way may truly be on either side of it.
    is_doubtful = top & uint64(2) * half - uint64(1) == half and middle <= uint64(1)
    if is_doubtful or abs(scale) > _LARGEST_SCALE:
        return np.nan
    return math.ldexp(float((top >> dropped) + uint64(top & half != 0)), scale)
