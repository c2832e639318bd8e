"""BLAKE2b (RFC 7693) of many short strings, where calling hashlib costs more than hashing."""

import numpy as np
from numpy import uint8, uint64

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import eight_bytes
from pggpu.support.arrays import Bytes, Keys, Offsets

Four = tuple[uint64, uint64, uint64, uint64]

_BLOCK = 128
_START = np.array([
    0x6A09E667F3BCC908, 0xBB67AE8584CAA73B, 0x3C6EF372FE94F82B, 0xA54FF53A5F1D36F1,
    0x510E527FADE682D1, 0x9B05688C2B3E6C1F, 0x1F83D9ABFB41BD6B, 0x5BE0CD19137E2179,
], uint64)  # fmt: skip
_PARAMETERS = uint64(0x01010008)  # no key, and a digest of 8 bytes
_ORDERS = np.array([[int(word, 16) for word in order] for order in (
    "0123456789abcdef", "ea489fd61c02b753", "b8c052fdae367194", "7931dcbe265a40f8",
    "905724afe1bc683d", "2c6a0b834d75fe19", "c51fed4a0763928b", "db7ec13950f4862a",
    "6fe9b308c2d714a5", "a2847615fb9e3cd0", "0123456789abcdef", "ea489fd61c02b753",
)], uint8)  # fmt: skip


def digests(strings: list[str]) -> Keys | None:
    """Return each one's 8-byte digest, or None unless all fit one block and have no NUL."""
    text = np.frombuffer("\0".join([*strings, "\0" * 8]).encode("utf-8", "surrogatepass"), uint8)
    starts = np.r_[0, np.flatnonzero(text[:-8] == 0) + 1]
    if len(starts) != len(strings) + 1 or np.diff(starts).max() > _BLOCK:
        return None
    keys, message = np.empty(len(strings), uint64), pool.scratch(_BLOCK // 8, uint64)
    pool.run(_digest, len(keys), text, starts, message, keys, work=200 * len(keys))
    return keys


@inline
def _turned(x: uint64, bits: int) -> uint64:
    return x >> uint64(bits) | x << uint64(64 - bits)


@inline
def _mix(a: uint64, b: uint64, c: uint64, d: uint64, x: uint64, y: uint64) -> Four:
    a += b + x
    d = _turned(d ^ a, 32)
    c += d
    b = _turned(b ^ c, 24)
    a += b + y
    d = _turned(d ^ a, 16)
    c += d
    return a, _turned(b ^ c, 63), c, d


@inline
def _compress(m: Keys, size: int) -> uint64:
    a0, a1, a2, a3 = _START[0] ^ _PARAMETERS, _START[1], _START[2], _START[3]
    b0, b1, b2, b3 = _START[4], _START[5], _START[6], _START[7]
    c0, c1, c2, c3 = _START[0], a1, a2, a3
    d0, d1, d2, d3 = b0 ^ uint64(size), b1, ~b2, b3
    for i in range(len(_ORDERS)):
        a0, b0, c0, d0 = _mix(a0, b0, c0, d0, m[_ORDERS[i, 0]], m[_ORDERS[i, 1]])
        a1, b1, c1, d1 = _mix(a1, b1, c1, d1, m[_ORDERS[i, 2]], m[_ORDERS[i, 3]])
        a2, b2, c2, d2 = _mix(a2, b2, c2, d2, m[_ORDERS[i, 4]], m[_ORDERS[i, 5]])
        a3, b3, c3, d3 = _mix(a3, b3, c3, d3, m[_ORDERS[i, 6]], m[_ORDERS[i, 7]])
        a0, b1, c2, d3 = _mix(a0, b1, c2, d3, m[_ORDERS[i, 8]], m[_ORDERS[i, 9]])
        a1, b2, c3, d0 = _mix(a1, b2, c3, d0, m[_ORDERS[i, 10]], m[_ORDERS[i, 11]])
        a2, b3, c0, d1 = _mix(a2, b3, c0, d1, m[_ORDERS[i, 12]], m[_ORDERS[i, 13]])
        a3, b0, c1, d2 = _mix(a3, b0, c1, d2, m[_ORDERS[i, 14]], m[_ORDERS[i, 15]])
    return _START[0] ^ _PARAMETERS ^ a0 ^ c0


@kernel
def _digest(queue: Queue, text: Bytes, starts: Offsets, message: Keys, keys: Keys) -> None:
    """Hash each string, which fits one block, to 64 bits."""
    for i in claim(queue):
        size = starts[i + 1] - 1 - starts[i]
        for word in range(len(message)):
            message[word] = (
                eight_bytes(text, starts[i] + 8 * word) if 8 * word < size else uint64(0)
            )
        message[size >> 3] &= (uint64(1) << uint64(8 * (size & 7))) - uint64(1)
        keys[i] = _compress(message, size)
