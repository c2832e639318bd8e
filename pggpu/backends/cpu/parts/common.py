"""Hashes and list helpers shared by the kernels. kernels/common.cuh has the same, bit for bit."""

import numpy as np
from numpy import int64, uint32, uint64

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

Lists = tuple[Array, Array, Array]  # a Csr as kernels take it


@inline
def fetch(words: Array) -> None:
    """Start loading the first 16 cache lines of a row; the hardware follows it from there."""
    for word in range(0, min(len(words), 256), 16):
        prefetch(words, word)


@inline
def lower_bound(values: Array, target: Array) -> int:
    """Return how many of the sorted `values` are below `target`, with no unpredictable branch."""
    base, size = 0, len(values)
    if size == 0:
        return 0
    while size > 1:
        half = size >> 1
        base += half & -(values[uint64(base + half - 1)] < target)
        size -= half
    return base + (values[uint64(base)] < target)


@inline
def random_bits(key: Array, counter: Array) -> uint64:
    """Return output number `counter` of the SplitMix64 generator seeded with `key`."""
    x = uint64(key) + (uint64(counter) + uint64(1)) * uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> uint64(27))) * uint64(0x94D049BB133111EB)
    return x ^ (x >> uint64(31))


@inline
def permute(key: Array, value: Array, bits: int) -> uint32:
    """Apply a keyed bijection of the `bits`-bit integers. Every step can be undone."""
    mask = uint32((1 << bits) - 1)
    shift = uint32((bits + 1) >> 1)
    x = uint32((uint32(value) ^ uint32(key)) * uint32(0x7FEB352D)) & mask
    x = uint32(((x ^ (x >> shift)) + uint32(key >> uint64(32))) * uint32(0x846CA68B)) & mask
    x = uint32((x ^ (x >> shift)) * uint32(0x9E3779B1)) & mask
    return uint32(x ^ (x >> shift))


@inline
def vertex_hash(key: Array, v: Array) -> uint32:
    """Hash a vertex to 31 bits. Two vertices never collide."""
    return permute(key, v, 31)


@inline
def has_bit(words: Array, position: Array) -> Array:
    return uint32(words[uint32(position >> 5)] >> (position & 31)) & uint32(1)


@inline
def set_bit(words: Array, position: Array) -> None:
    words[uint32(position >> 5)] |= uint32(1 << (position & 31))


@inline
def count_marked(members: Array, words: Array) -> int:
    count = uint32(0)
    for i in range(len(members)):
        count = uint32(count + has_bit(words, members[i]))
    return int(count)


@inline
def position_of(values: Array, target: Array) -> int:
    """Return where the sorted `values` hold `target`, or -1."""
    at = lower_bound(values, target)
    return at if at < len(values) and values[uint64(at)] == target else -1


def or_empty(values: Array | None) -> Array:
    """Kernels take an empty array for absent weights, so that each is compiled only once."""
    return np.empty(0) if values is None else values


def lists(csr: Csr) -> Lists:
    return csr.indptr, csr.indices, or_empty(csr.weights)


def offsets_from_sizes(sizes: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(sizes) + 1, int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets
