"""Random arcs, and cheap unbiased triangle counts for them."""

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.cpu import pool
from pggpu.backends.cpu.claims import claim
from pggpu.backends.cpu.common import lower_bound, random_bits
from pggpu.backends.cpu.intrinsics import bit_length, prefetch
from pggpu.backends.cpu.jit import inline, kernel
from pggpu.backends.cpu.views import row
from pggpu.backends.interface import Array, Csr

_STEPS_PER_DRAW = 64  # a draw is mostly cache misses


def sample_arcs(csr: Csr, first: int, count: int, key: int) -> tuple[Array, Array]:
    us, vs = np.empty(count, int32), np.empty(count, int32)
    work = count * _STEPS_PER_DRAW
    pool.run(_draw_arcs, count, csr.indptr, csr.indices, first, uint64(key), us, vs, work=work)
    return us, vs


def probe_triangles(csr: Csr, us: Array, vs: Array, first: int, key: int) -> Array:
    estimates = np.empty(len(us), int32)
    draws = (us, vs, first, uint64(key))
    work = len(us) * _STEPS_PER_DRAW
    pool.run(_probe_edges, len(us), csr.indptr, csr.indices, *draws, estimates, work=work)
    return estimates


@kernel
def _draw_arcs(
    queue: Array, indptr: Array, indices: Array, first: int, key: Array, us: Array, vs: Array
) -> None:
    for draw in claim(queue):
        arc = int64(random_bits(key, first + draw) % uint64(len(indices)))
        vs[draw] = indices[arc]
        us[draw] = lower_bound(indptr, arc + 1) - 1


@inline
def _standing(indptr: Array, v: Array) -> int:
    """A number that is larger for the vertex of higher degree, or of lower index in a tie."""
    return (indptr[int64(v) + 1] - indptr[v]) << 32 | 0x7FFFFFFF - int64(v)


@inline
def _stride(degree: int) -> int:
    """About degree^(2/3): more probes than this leaves would hardly narrow the interval."""
    return 1 << max(2 * bit_length(degree) // 3 - 1, 0)


@kernel
def _probe_edges(
    queue: Array,
    indptr: Array,
    indices: Array,
    us: Array,
    vs: Array,
    first: int,
    key: Array,
    estimates: Array,
) -> None:
    for draw in claim(queue):
        ahead = min(draw + 2, len(us) - 1)
        prefetch(indptr, us[ahead])
        prefetch(indptr, vs[ahead])
        u, v = us[draw], vs[draw]
        if _standing(indptr, u) > _standing(indptr, v):
            u, v = v, u
        mine, floor = row(indptr, indices, u), _standing(indptr, u)
        stride = _stride(len(mine))
        start = int64(random_bits(key, first + draw) & uint64(stride - 1))
        for at in range(start, len(mine), stride):
            prefetch(indptr, mine[at])
        hits = 0
        for at in range(start, len(mine), stride):
            w = int32(mine[at])
            standing = _standing(indptr, w)
            if standing > floor:
                owner, wanted = (w, v) if standing < _standing(indptr, v) else (v, w)
                shorter = row(indptr, indices, owner)
                found = lower_bound(shorter, wanted)
                hits += found < len(shorter) and shorter[found] == wanted
        estimates[draw] = hits * stride
