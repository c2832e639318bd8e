"""Independent hash keys from one seed.

All randomness is a hash of (key, item), so no result depends on threads or on the device.
Saved sketches depend on these keys: the derivation must never change.
"""

import hashlib

import numpy as np


def derive_key(seed: int, purpose: str) -> int:
    """Return a 64-bit key that is unrelated to the key of any other seed or purpose."""
    return int(derive_keys(seed, purpose, 1)[0])


def derive_keys(seed: int, purpose: str, count: int) -> np.ndarray:
    """Return `count` 64-bit keys. A longer request extends a shorter one."""
    stream = hashlib.shake_128(f"{purpose}:{seed}".encode())
    return np.frombuffer(stream.digest(8 * count), "<u8").astype(np.uint64)
