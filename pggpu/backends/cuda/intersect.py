"""Intersections of sorted rows, for arbitrary pairs."""

import math
from typing import Any

import numpy as np

from pggpu.backends.contracts.intersect import LEAN_BYTES
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import MOST_STEPS, arc_threads, lists, new_bins
from pggpu.support.arrays import Array, Counts, Scores, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of

_TEAMS = {"thread": 1, "warp": WARP, "block": BLOCK}  # in the order of their bins
_MEMBER, _PRODUCT, _LESSER = range(3)  # as in intersect.cu
_BATCH_PAIRS = 1 << 24  # bounds the bins' memory, and lets them hold 32-bit pair numbers
_LOOKUPS_PER_STEP = 16  # neighbouring lookups share their reads
_COLUMNS_PER_MEMBER = 64  # a row this dense gets a bit row, which then takes twice its memory
_ARCS_PER_PAIR = 256  # with fewer pairs than this allows, a pass over the arcs would not pay


class _Counter:
    """It makes bit rows, of up to `room` bytes, once it has had the pairs to pay for them."""

    def __init__(self, csr: Csr, room: float) -> None:
        self.csr, self.room, self.pairs, self.bit_rows = csr, room, 0, _bit_rows(csr, 0)

    def __call__(self, us: Vertices, vs: Vertices) -> Counts:
        self.pairs += len(us)
        if not self.bit_rows[1]:
            self.bit_rows = _bit_rows(self.csr, self.pairs, self.room)
        return _reduce("count", self.csr, us, vs, gpu.xp.empty(len(us), np.int32), *self.bit_rows)


def count_common(csr: Csr, us: Vertices, vs: Vertices) -> Counts:
    return _Counter(csr, math.inf)(us, vs)


def lean_counter(csr: Csr) -> _Counter:
    return _Counter(csr, LEAN_BYTES * csr.num_arcs)


def count_by_search(csr: Csr, us: Vertices, vs: Vertices) -> Counts:
    """Make no bit rows. So it never waits, and members may pass the number of rows."""
    return _reduce("count", csr, us, vs, gpu.xp.empty(len(us), np.int32), *_bit_rows(csr, 0))


def sum_common(csr: Csr, us: Vertices, vs: Vertices, weights: Weights | None) -> Scores:
    values = (_PRODUCT, csr.weights) if weights is None else (_MEMBER, weights)
    return _reduce("sum", csr, us, vs, gpu.xp.empty(len(us), np.float64), *values)


def sum_lesser(csr: Csr, us: Vertices, vs: Vertices) -> Scores:
    return _reduce("sum", csr, us, vs, gpu.xp.empty(len(us), np.float64), _LESSER, csr.weights)


def list_common(csr: Csr, us: Vertices, vs: Vertices) -> Csr:
    offsets = offsets_of(gpu.xp, count_common(csr, us, vs))
    members = gpu.xp.empty(int(offsets[-1]), np.int32)
    graph = (csr.indptr, csr.indices)
    gpu.launch("intersect.list_by_warp", len(us) * WARP, *graph, us, vs, len(us), offsets, members)
    return Csr(offsets, members)


def _reduce(job: str, csr: Csr, us: Vertices, vs: Vertices, out: Array, *terms: Any) -> Array:
    # On average, the lesser end of an edge has under √arcs neighbours, and usually far fewer.
    size = min(_BATCH_PAIRS, _LOOKUPS_PER_STEP * MOST_STEPS // (math.isqrt(csr.num_arcs) + 1))
    for start in range(0, len(us), size):
        batch = slice(start, start + size)
        ends, part = (us[batch], vs[batch]), out[batch]
        bins, sizes = new_bins(len(part))
        gpu.launch("intersect.bin_pairs", len(part), csr.indptr, *ends, len(part), bins, sizes)
        for b, (team, lanes) in enumerate(_TEAMS.items()):
            # A bin's size stays on the device, and most pairs need no large team.
            threads = min(len(part) * lanes, 2 * gpu.resident_threads)
            arguments = (csr.indptr, csr.indices, *terms, *ends, bins[b], sizes[b : b + 1], part)
            gpu.launch(f"intersect.{job}_by_{team}", threads, *arguments)
    return out


def _bit_rows(csr: Csr, pairs: int, room: float = math.inf) -> tuple[Array, int, Array]:
    """Return each vertex's slot or -1, a bit row's words (0 if there are none), and the rows."""
    xp = gpu.xp
    if pairs == 0 or pairs * _ARCS_PER_PAIR < csr.num_arcs:
        return xp.empty(0, np.int32), 0, xp.empty(0, np.uint32)
    words = csr.num_rows // 32 + 1
    dense = (sizes := csr.row_sizes()) * _COLUMNS_PER_MEMBER >= csr.num_rows
    if room < 4 * words * csr.num_rows:
        dense &= sizes > xp.sort(sizes)[-1 - int(room) // (4 * words)]
    ends = xp.cumsum(dense, dtype=np.int32)
    slots, bits = ends * dense - 1, xp.zeros(int(ends[-1]) * words, np.uint32)
    gpu.launch("intersect.fill_bit_rows", arc_threads(csr), *lists(csr), slots, words, bits)
    return slots, words, bits
