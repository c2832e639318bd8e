"""Kronecker edges: each descends the adjacency matrix, choosing a quadrant at every level."""

import numpy as np
from numpy import int32, uint64

from pggpu.backends.cpu.parts.hashes import permute, random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Key, Vertices

# Graph500's quadrant probabilities 0.57, 0.19, 0.19 and 0.05, cumulated, in 16 bits.
_A, _AB, _ABC = 37356, 49807, 62259
_FOURS = 0x0001000100010001
_BLOCK = 1024


def draw_edges(scale: int, count: int, key: int, first: int = 0) -> tuple[Vertices, Vertices]:
    ends = np.empty(count, int32), np.empty(count, int32)
    blocks = -(-count // _BLOCK)
    pool.run(_draw_edges, blocks, scale, first, uint64(key), *ends, work=count * scale // 8)
    return ends


@inline
def _at_least(draws: uint64, threshold: int) -> uint64:
    """Set the top bit of each of four draws that reaches a threshold, which is over 2**15."""
    tops = uint64(0x8000 * _FOURS)
    return ((draws | tops) - uint64((threshold - 0x8000) * _FOURS)) & draws & tops


@inline
def _gathered(tops: uint64) -> uint64:
    """Move the four top bits together, the first draw's highest."""
    return (tops >> uint64(15)) * uint64(1 << 51 | 1 << 34 | 1 << 17 | 1) >> uint64(48)


@kernel
def _draw_edges(
    queue: Queue, scale: int, first: int, key: Key, sources: Vertices, targets: Vertices
) -> None:
    """Draw each edge from 16 random bits a level, and shuffle the names of its ends.

    A block of edges descends together, four levels at a time, so that the loops are vectorised.
    """
    for block in claim(queue):
        start, stop = block * _BLOCK, min((block + 1) * _BLOCK, len(sources))
        us, vs = window(sources, start, stop), window(targets, start, stop)
        for at in range(len(us)):
            us[at] = vs[at] = 0
        for level in range(0, scale, 4):
            unused = uint64(max(level + 4 - scale, 0))
            for at in range(len(us)):
                bits = random_bits(key, (first + start + at) * 8 + (level >> 2))
                lower = _at_least(bits, _AB)
                right = _at_least(bits, _A) ^ lower ^ _at_least(bits, _ABC)
                us[at] = (uint64(us[at]) << uint64(4) | _gathered(lower)) >> unused
                vs[at] = (uint64(vs[at]) << uint64(4) | _gathered(right)) >> unused
        for at in range(len(us)):
            us[at], vs[at] = permute(key, us[at], scale), permute(key, vs[at], scale)
