"""Approximate Gaussian elimination. The host looks only now and then, to give the rounds room."""

import numpy as np

from pggpu.backends.contracts.elimination import Eliminated
from pggpu.backends.contracts.products import System
from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.rounds import Course
from pggpu.backends.cuda.runtime.schemes import arc_threads, record
from pggpu.support import progress
from pggpu.support.arithmetic import order_of
from pggpu.support.arrays import Array, Vertices
from pggpu.support.ragged import Csr, offsets_of

_LONGS, _WORDS = 4, 7  # as in elimination.cu
_FIRST_ROUNDS, _MOST_ROUNDS = 8, 64  # between two looks
_FIRST_SCRATCH = 1 << 14  # strands


def eliminate(system: System, rank: Vertices, key: int) -> Eliminated:
    xp, csr, n = gpu.xp, system.csr, len(rank)
    rank = xp.concatenate([rank, xp.full(1, n, np.int32)])
    tallies = (system.ground > 0).astype(np.uint64) << np.uint64(33)
    gpu.launch("elimination.tally_edges", arc_threads(csr), record(csr), rank, tallies)
    first_strands = offsets_of(xp, tallies.view(np.int64) >> 32) + 1
    heads = xp.zeros(csr.num_arcs // 2 + n, np.int32)
    strands = xp.empty(2 * (csr.num_arcs + 2 * n + 1), np.int64)
    rest = (record(csr), system.ground, rank, first_strands, tallies, heads, strands)
    rounds, starts, sizes, pivots = by_vertex = [xp.empty(n, kind) for kind in "iqid"]
    members, shares = (xp.empty(csr.num_arcs + 2 * n, kind) for kind in "id")
    course, bins = Course("elimination", "scratch_due"), xp.empty(6 * n, np.int32)

    seen, room, turn = course.read, 0, _FIRST_ROUNDS
    while seen["gone"] < n:
        if seen["rows_due"] > len(members):
            members, shares = (_grown(cells, seen["rows_due"]) for cells in (members, shares))
        if seen["scratch_due"] >= room:
            room = max(2 * seen["scratch_due"], _FIRST_SCRATCH)
            scratch = xp.empty(room * _LONGS, np.uint64), xp.empty(room * _WORDS, np.int32), room
        job = rest, (*by_vertex, members, shares, len(members)), scratch, course.words, bins, key
        if seen["round"] == 0:
            gpu.launch("elimination.start", n, job)
        threads = min(WARP * (n - seen["gone"]), gpu.resident_threads)
        take_round = gpu.bind("elimination.take_round", threads, job)
        for _ in range(min(turn, n - seen["gone"])):
            take_round()
        seen, turn = course.look(), min(2 * turn, _MOST_ROUNDS)
        progress.report("eliminating", seen["gone"], n)

    order = order_of(xp, rounds)
    levels = xp.searchsorted(rounds[order], xp.arange(max(seen["round"], 1), dtype=np.int32))
    offsets = offsets_of(xp, sizes[order])
    arcs = xp.arange(int(offsets[-1]), dtype=np.int64)
    arcs += (starts[order] - offsets[:-1])[arc_sources(Csr(offsets, arcs))]
    return Eliminated(order, levels.get(), Csr(offsets, members[arcs], shares[arcs]), pivots[order])


def _grown(cells: Array, needed: int) -> Array:
    longer = gpu.xp.empty(needed + needed // 2, cells.dtype)
    longer[: len(cells)] = cells
    return longer
