"""The hashes behind all randomness. kernels/include/common.cuh has the same, bit for bit."""

from typing import Any

import numpy as np
from numpy import uint32, uint64

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.support.arrays import Key, Vertex

_SMALL = uint64(2**31)


@inline
def mixed(x: uint64) -> uint64:
    x = (x ^ (x >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> uint64(27))) * uint64(0x94D049BB133111EB)
    return x ^ (x >> uint64(31))


@inline
def random_bits(key: Key, counter: int | np.integer[Any]) -> uint64:
    """Return output number `counter` of the SplitMix64 generator seeded with `key`."""
    return mixed(uint64(key) + (uint64(counter) + uint64(1)) * uint64(0x9E3779B97F4A7C15))


@inline
def label_key(label: uint64) -> uint64:
    """`label_keys` of graph/label_hashes.py, for one integer."""
    return label if label < _SMALL else mixed(label)


@inline
def member_id(key: uint64) -> uint64:
    """`ids_of_keys` of the same."""
    return key if key < _SMALL else key >> uint64(33)


@inline
def permute(key: Key, value: Vertex, bits: int) -> uint32:
    """Apply a keyed bijection of the `bits`-bit integers. Every step can be undone."""
    # numba widens every result. Narrowing each again lets vectors multiply 32 bits, and not 64.
    mask, shift = uint32((1 << bits) - 1), uint32((bits + 1) >> 1)
    x = uint32(uint32(uint32(value) ^ uint32(key)) * uint32(0x7FEB352D) & mask)
    x = uint32(uint32(x ^ uint32(x >> shift)) + uint32(key >> uint64(32)))
    x = uint32(x * uint32(0x846CA68B) & mask)
    x = uint32(uint32(x ^ uint32(x >> shift)) * uint32(0x9E3779B1) & mask)
    return uint32(x ^ uint32(x >> shift))


@inline
def vertex_hash(key: Key, v: Vertex) -> uint32:
    """Hash a vertex to 31 bits. Two vertices never collide."""
    return permute(key, v, 31)
