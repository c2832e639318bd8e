"""Kronecker edges: each descends the adjacency matrix, choosing a quadrant at every level."""

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.cpu.parts.hashes import permute, random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.support.arrays import Key, Vertices

# Graph500's quadrant probabilities 0.57, 0.19, 0.19 and 0.05, cumulated, in 16 bits.
_A, _AB, _ABC = 37356, 49807, 62259


def draw_edges(scale: int, count: int, key: int) -> tuple[Vertices, Vertices]:
    sources, targets = np.empty(count, int32), np.empty(count, int32)
    pool.run(_draw_edges, count, scale, uint64(key), sources, targets, work=count * scale)
    return sources, targets


@kernel
def _draw_edges(queue: Queue, scale: int, key: Key, sources: Vertices, targets: Vertices) -> None:
    """Draw each edge from 16 random bits a level, and shuffle the names of its ends."""
    for edge in claim(queue):
        u, v, bits = int64(0), int64(0), uint64(0)
        for level in range(scale):
            if level & 3 == 0:
                bits = random_bits(key, edge * 8 + (level >> 2))
            draw = int64(bits & uint64(0xFFFF))
            bits >>= uint64(16)
            u = 2 * u + (draw >= _AB)
            v = 2 * v + ((draw >= _A) ^ (draw >= _AB) ^ (draw >= _ABC))
        sources[edge], targets[edge] = permute(key, u, scale), permute(key, v, scale)
