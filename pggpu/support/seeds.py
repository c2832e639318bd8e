"""Independent hash keys from one seed, and the kernels' hashes for whole arrays.

All randomness is a hash of (key, item), so no result depends on threads or on the device.
Saved sketches depend on these keys: the derivation must never change.
"""

import hashlib
from typing import Any

import numpy as np


def derive_key(seed: int, purpose: str) -> int:
    """Return a 64-bit key that is unrelated to the key of any other seed or purpose."""
    return int(derive_keys(seed, purpose, 1)[0])


def derive_keys(seed: int, purpose: str, count: int) -> np.ndarray:
    """Return `count` 64-bit keys. A longer request extends a shorter one."""
    stream = hashlib.shake_128(f"{purpose}:{seed}".encode())
    return np.frombuffer(stream.digest(8 * count), "<u8").astype(np.uint64)


def random_bits(xp: Any, key: int, first: int, count: int) -> Any:
    """Return that part of SplitMix64's stream, as uint64, with array module `xp`."""
    x = xp.arange(first + 1, first + count + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return mixed(x + np.uint64(key))


def random_fractions(xp: Any, key: int, first: int, count: int) -> Any:
    """Return the same as float64 in [0, 1)."""
    return (random_bits(xp, key, first, count) >> np.uint64(11)) * 2.0**-53


def mixed(x: Any) -> Any:
    """Apply SplitMix64's output function to a uint64 array."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(factor)
    return x ^ (x >> np.uint64(31))


_PERMUTE_FACTORS = (0x7FEB352D, 0x846CA68B, 0x9E3779B1)


def permute(values: Any, key: int, bits: int) -> Any:
    """Apply the kernels' keyed bijection of the `bits`-bit integers to an array, giving int32."""
    mask, shift = 2**bits - 1, (bits + 1) // 2
    x = (values.astype(np.int64) ^ key & mask) & mask
    for factor, addend in zip(_PERMUTE_FACTORS, (0, key >> 32, 0), strict=True):
        x = ((x + addend) & mask) * factor & mask
        x ^= x >> shift
    return x.astype(np.int32)


def unpermute(values: Any, key: Any, bits: int) -> Any:
    """Undo `permute`. `key` may be an int64 array with a key for each value."""
    mask, shift = 2**bits - 1, (bits + 1) // 2
    x = values.astype(np.int64)
    for factor, addend in zip(_PERMUTE_FACTORS[::-1], (0, key >> 32, 0), strict=True):
        x = ((x ^ (x >> shift)) * pow(factor, -1, mask + 1) - addend) & mask
    return (x ^ key & mask).astype(np.int32)
