"""Random arcs, cheap unbiased triangle counts for them, and random diamonds."""

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lists, lower_bound, position_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.diamonds import draw_diamonds as draw_diamonds
from pggpu.backends.cpu.simd.intrinsics import bit_length, prefetch
from pggpu.backends.cpu.simd.views import neighbors
from pggpu.support.arrays import Counts, Key, Offsets, Vertex, Vertices
from pggpu.support.ragged import Csr

_STEPS_PER_DRAW = 128  # a draw is mostly cache misses


def draw_arcs(csr: Csr, first: int, count: int, key: int) -> tuple[Vertices, Vertices]:
    us, vs = np.empty(count, int32), np.empty(count, int32)
    work = count * _STEPS_PER_DRAW
    pool.run(_draw_arcs, count, lists(csr), first, uint64(key), us, vs, work=work)
    return us, vs


def probe_triangles(csr: Csr, us: Vertices, vs: Vertices, first: int, key: int) -> Counts:
    estimates = np.empty(len(us), int32)
    draws = (us, vs, first, uint64(key))
    work = len(us) * _STEPS_PER_DRAW
    pool.run(_probe_edges, len(us), lists(csr), *draws, estimates, work=work)
    return estimates


@kernel
def _draw_arcs(queue: Queue, graph: Csr, first: int, key: Key, us: Vertices, vs: Vertices) -> None:
    """Draw arcs uniformly, and find the row of each."""
    for draw in claim(queue):
        arc = int64(random_bits(key, first + draw) % uint64(len(graph.indices)))
        vs[draw] = graph.indices[arc]
        us[draw] = lower_bound(graph.indptr, arc + 1) - 1


@inline
def _standing(indptr: Offsets, v: Vertex) -> int:
    """A number that is larger for the vertex of higher degree, or of lower index in a tie."""
    return (indptr[int64(v) + 1] - indptr[v]) << 32 | 0x7FFFFFFF - int64(v)


@inline
def _stride(size: int) -> int:
    """About size^(2/3): more probes than this leaves would hardly narrow the interval."""
    return 1 << max(2 * bit_length(size) // 3 - 1, 0)


@kernel
def _probe_edges(
    queue: Queue, graph: Csr, us: Vertices, vs: Vertices, first: int, key: Key, estimates: Counts
) -> None:
    """Estimate each edge's triangles from an evenly spaced sample of its lesser end's row."""
    for draw in claim(queue):
        ahead = min(draw + 2, len(us) - 1)
        prefetch(graph.indptr, us[ahead])
        prefetch(graph.indptr, vs[ahead])
        u, v = us[draw], vs[draw]
        if _standing(graph.indptr, u) > _standing(graph.indptr, v):
            u, v = v, u
        mine, floor = neighbors(graph, u), _standing(graph.indptr, u)
        stride = _stride(len(mine))
        start = int64(random_bits(key, first + draw) & uint64(stride - 1))
        for at in range(start, len(mine), stride):
            prefetch(graph.indptr, mine[at])
        hits = 0
        for at in range(start, len(mine), stride):
            w = int32(mine[at])
            standing = _standing(graph.indptr, w)
            if standing > floor:
                owner, wanted = (w, v) if standing < _standing(graph.indptr, v) else (v, w)
                hits += position_of(neighbors(graph, owner), wanted) >= 0
        estimates[draw] = hits * stride
