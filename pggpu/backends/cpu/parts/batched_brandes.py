"""Brandes's algorithm from WIDTH sources at once, each in a lane of every vertex's row.

In a shallow graph, a vertex lies at one of two or three distances from nearly all sources. So one
pass over its arcs serves many of them, and one fetch of a neighbour's row brings all their counts.
A vertex only pulls. Its level is published in `shared` once the whole level is done, and so a sum
over the neighbours' rows needs no mask: any lane that it wants holds only the level next to it.

Inputs:     Arcs in both directions, without lengths, and sources.
Layout:     A vertex has WIDTH numbers, and masks with a bit for each source. The levels lie end to
            end.
Invariants: `shared` and `seen` are all zeros between waves. A wave deeper than DEEPEST adds
            nothing, and is handed back.
Heuristics: After a narrow level, only the ends of its arcs are tried.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uint16, uint32, uint64
from numpy.typing import NDArray

from pggpu.backends.cpu.parts.lists import degree, lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.blocks import load_row, new_block, store_row
from pggpu.backends.cpu.simd.intrinsics import I64, Typed, lowest_bit
from pggpu.backends.cpu.simd.vectors import data_of
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Array, Block, Flags, Offsets, Scores, Vertex, Vertices, Words
from pggpu.support.ragged import Arcs, Csr

WIDTH = 16
DEEPEST = 32  # levels. No count of paths so short can overflow
_NARROW = 16  # a level with fewer than one arc in this many looks for the next by its own arcs

Lanes = NDArray[uint16]  # a bit for each source


class _Scratch(NamedTuple):
    own: Block  # a vertex's shortest paths, and on the way back what it passes on for each
    shared: Block  # the same, of the levels that are finished
    seen: Lanes
    last: Lanes  # in which each vertex belongs to the last level that was published
    vertices: Words  # all the levels, end to end
    lanes: Lanes  # in which each of those belongs to its level
    starts: Offsets  # of the levels
    is_near: Flags  # whether an arc leads to it from the last level
    chosen: Words  # one vertex's neighbours in that level
    sums: Scores  # of their rows


def _new_scratch(n: int) -> _Scratch:
    return _Scratch(
        own=new_block(n, WIDTH),
        shared=new_block(n, WIDTH),
        seen=np.zeros(n, uint16),
        last=np.zeros(n, uint16),
        vertices=np.empty(n * WIDTH, uint32),
        lanes=np.empty(n * WIDTH, uint16),
        starts=np.zeros(DEEPEST + 2, np.int64),
        is_near=np.zeros(n, bool),
        chosen=np.empty(n, uint32),
        sums=np.empty(WIDTH),
    )


def add_dependencies(arcs: Arcs, sources: Vertices, totals: Scores) -> Vertices:
    """Add to the (groups, 2, n) `totals`. Return the sources whose waves went too deep."""
    n, waves = arcs.forward.num_rows, -(-len(sources) // WIDTH)
    scratch = pool.PerWorker(lambda: _new_scratch(n), nbytes=22 * WIDTH * n)
    is_left, work = np.zeros(waves, bool), waves * (n + arcs.forward.num_arcs)
    pool.run(
        _add_waves, len(totals), *map(lists, arcs), sources, scratch, totals, is_left, work=work
    )
    return sources[is_left.repeat(WIDTH)[: len(sources)]]


@intrinsic
def _sum_rows(typer: Any, out: Any, table: Any, members: Any) -> Typed:
    row = ir.VectorType(ir.DoubleType(), WIDTH)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums, rows, names = data_of(context, builder, signature, values, 3)
        count = context.make_array(members)(context, builder, values[2]).nitems
        total = cgutils.alloca_once_value(builder, row(None))
        with cgutils.for_range(builder, count) as loop:
            v = builder.zext(builder.load(builder.gep(names, [loop.index])), I64)
            other = load_row(builder, builder.gep(rows, [builder.mul(v, I64(WIDTH))]), row)
            builder.store(builder.fadd(builder.load(total), other), total)
        store_row(builder, builder.load(total), sums)

    return types.void(out, table, members), emit


@inline
def _pull(graph: Csr, u: Vertex, wanted: int, scratch: _Scratch) -> uint64:
    """Sum the rows of u's neighbours in the last level. Return the wanted lanes that have any."""
    last, chosen, count, found = scratch.last, scratch.chosen, 0, 0
    for v in neighbors(graph, u):
        lanes = last[v] & wanted
        chosen[uint64(count)] = v
        count, found = count + (lanes != 0), found | lanes
    _sum_rows(scratch.sums, scratch.shared, window(chosen, 0, count))
    return uint64(found)


@inline
def _mark(scratch: _Scratch, level: int, publish: bool) -> None:
    """Make a level the last one, or take that back."""
    for at in range(scratch.starts[level], scratch.starts[level + 1]):
        u, lanes = scratch.vertices[at], uint64(scratch.lanes[at]) * uint64(publish)
        scratch.last[u] = lanes
        while lanes:
            lane, lanes = lowest_bit(lanes), lanes & (lanes - uint64(1))
            table_row(scratch.shared, u)[lane] = table_row(scratch.own, u)[lane]


@inline
def _look_ahead(forward: Csr, level: Words, is_near: Flags) -> bool:
    """Mark the ends of the level's arcs, if those are few."""
    arcs = 0
    for u in level:
        arcs += degree(forward, u)
    is_narrow = _NARROW * arcs < len(forward.indices)
    for u in window(level, 0, len(level) * is_narrow):
        for v in neighbors(forward, u):
            is_near[v] = True
    return is_narrow


@inline
def _count_paths(forward: Csr, backward: Csr, scratch: _Scratch, alive: int) -> int:
    """Find the levels after the first. Return the number of all, or 0 if there are too many."""
    seen, starts, is_near = scratch.seen, scratch.starts, scratch.is_near
    for level in range(DEEPEST):
        size, growing = starts[level + 1], 0
        is_narrow = _look_ahead(forward, window(scratch.vertices, starts[level], size), is_near)
        _mark(scratch, level, True)
        for u in range(len(seen)):
            wanted = alive & ~seen[u] if is_near[u] or not is_narrow else 0
            is_near[u] = False
            lanes = _pull(backward, u, wanted, scratch) if wanted else uint64(0)
            if lanes:
                scratch.vertices[size], scratch.lanes[size], size = u, lanes, size + 1
                seen[u], growing = seen[u] | lanes, growing | int(uint16(lanes))
            while lanes:
                lane, lanes = lowest_bit(lanes), lanes & (lanes - uint64(1))
                table_row(scratch.own, u)[lane] = scratch.sums[lane]
        _mark(scratch, level, False)
        starts[level + 2], alive = size, growing
        if not alive:
            return level + 1
    return 0


@inline
def _pass_back(forward: Csr, scratch: _Scratch, level: int, sums: Scores, squares: Scores) -> None:
    for at in range(scratch.starts[level], scratch.starts[level + 1]):
        u, lanes = scratch.vertices[at], uint64(scratch.lanes[at])
        paths = table_row(scratch.own, u)
        _pull(forward, u, int(scratch.lanes[at]), scratch)
        while lanes:
            lane, lanes = lowest_bit(lanes), lanes & (lanes - uint64(1))
            dependency = paths[lane] * scratch.sums[lane]
            paths[lane] = (1 + dependency) / paths[lane]
            sums[u] += dependency
            squares[u] += dependency * dependency


@inline
def _clear(values: Array) -> None:
    for at in range(len(values)):
        values[at] = 0


@kernel
def _add_waves(
    queue: Queue,
    forward: Csr,
    backward: Csr,
    sources: Vertices,
    scratch: _Scratch,
    totals: Scores,
    is_left: Flags,
) -> None:
    """Take each wave of sources out level by level and back, adding to its group's totals."""
    n = len(scratch.seen)
    shared = window(scratch.shared, 0, n * WIDTH)
    for group in claim(queue):
        both = window(totals, 2 * group * n, 2 * (group + 1) * n)
        sums, squares = window(both, 0, n), window(both, n, 2 * n)
        for wave in range(group, len(is_left), len(totals)):
            if cancelled(queue):
                return
            scratch.starts[1] = count = min(WIDTH, len(sources) - wave * WIDTH)
            for lane in range(count):
                u = sources[wave * WIDTH + lane]
                scratch.vertices[lane], scratch.lanes[lane] = u, 1 << lane
                scratch.seen[u], scratch.own[u, lane] = 1 << lane, 1.0
            levels = _count_paths(forward, backward, scratch, (1 << count) - 1)
            is_left[wave] = levels == 0
            _clear(shared)
            for level in range(levels - 1, 0, -1):
                _mark(scratch, level + 1, True)
                _pass_back(forward, scratch, level, sums, squares)
                _mark(scratch, level + 1, False)
            _clear(shared)
            _clear(scratch.seen)
