"""The steps of approximate elimination, and the sweeps that apply its factor.

Inputs:     A graph with positive weights; then stars to eliminate; then a factor and a block.
Layout:     A priority is a degree above a hash. A star's new edges take the places of its arcs.
Invariants: No two chosen vertices are adjacent, and the rows of one level of a factor are
            independent.
Heuristics: Low degrees are chosen first. One thread sweeps the levels of up to _FEW_CELLS cells.
"""

import numpy as np
from numpy import int32, int64, uint8, uint32, uint64

from pggpu.backends.contracts.elimination import LARGEST_STAR, Factor
from pggpu.backends.cpu.parts.hashes import random_bits, vertex_hash
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.products import work_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.blocks import combine_rows, new_block
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, row, table_row
from pggpu.support.arrays import Block, Bytes, Flags, Key, Totals, Vertices, Weights
from pggpu.support.ragged import Csr

_OUT = np.int64(2**62)  # the priority of a vertex that cannot be chosen any more
_FEW_CELLS = 1 << 15  # a level with no more cells of the block is not worth waking the workers


def independent_set(csr: Csr, largest: int, rounds: int, key: int) -> Flags:
    n, work = csr.num_rows, csr.num_rows + csr.num_arcs
    priorities, chosen = np.zeros(n, int64), np.zeros(n, uint8)
    graph = (lists(csr), priorities, chosen)
    for turn in range(rounds):
        pool.run(_rank_candidates, n, *graph, largest, turn == 0, uint64(key), work=work)
        pool.run(_choose_minima, n, *graph, work=work)
    return chosen.view(bool)


@kernel
def _rank_candidates(
    queue: Queue, graph: Csr, priorities: Totals, chosen: Bytes, largest: int, first: bool, key: Key
) -> None:
    """Draw the priorities in the first round. Later, put out the chosen and their neighbours."""
    for u in claim(queue):
        members = neighbors(graph, u)
        if first:
            fits = len(members) <= largest
            priorities[u] = len(members) << 32 | int64(vertex_hash(key, u)) if fits else _OUT
        elif priorities[u] != _OUT:
            blocked = chosen[u]
            for v in members:
                blocked |= chosen[v]
            if blocked:
                priorities[u] = _OUT


@kernel
def _choose_minima(queue: Queue, graph: Csr, priorities: Totals, chosen: Bytes) -> None:
    """Choose each candidate whose priority is below all its neighbours'."""
    for u in claim(queue):
        if priorities[u] != _OUT:
            least = _OUT
            for v in neighbors(graph, u):
                least = min(least, priorities[v])
            chosen[u] = priorities[u] < least


def sample_stars(stars: Csr, pivots: Weights, key: int) -> tuple[Vertices, Vertices, Weights]:
    count = stars.num_arcs
    edges = np.empty(count, int32), np.empty(count, int32), np.empty(count)
    arguments = (lists(stars), pivots, uint64(key), *edges, pool.scratch(LARGEST_STAR, float))
    pool.run(_sample_stars, stars.num_rows, *arguments, work=8 * count)
    return edges


@inline
def _sort_by_weight(members: Vertices, weights: Weights, us: Vertices, ws: Weights) -> None:
    for i in range(len(members)):
        place = 0
        for j in range(len(members)):
            place += (weights[j] < weights[i]) | ((weights[j] == weights[i]) & (j < i))
        us[uint32(place)], ws[uint32(place)] = members[i], weights[i]


@kernel
def _sample_stars(
    queue: Queue,
    graph: Csr,
    pivots: Weights,
    key: Key,
    sources: Vertices,
    targets: Vertices,
    new_weights: Weights,
    after: Weights,
) -> None:
    """Replace each star by a triangle, or by an edge from each member to a random heavier one."""
    for star in claim(queue):
        us, vs = row(graph.indptr, sources, star), row(graph.indptr, targets, star)
        ws, size, pivot = row(graph.indptr, new_weights, star), len(us), pivots[star]
        _sort_by_weight(neighbors(graph, star), row(graph.indptr, graph.weights, star), us, ws)
        if size == 3:
            a, b, c = ws[0], ws[1], ws[2]
            vs[0], vs[1], vs[2] = us[1], us[2], us[0]
            ws[0], ws[1], ws[2] = a * (b / pivot), b * (c / pivot), a * (c / pivot)
            continue
        total = 0.0
        for i in range(size - 1, -1, -1):
            after[i] = total
            total += ws[i]
        for i in range(size):
            draw = (random_bits(key, graph.indptr[star] + i) >> uint64(11)) * 2.0**-53 * after[i]
            j = min(i + 1, size - 1)
            while after[j] > draw:
                j += 1
            vs[i], ws[i] = us[j], ws[i] * (after[i] / pivot)


def apply_factor(factor: Factor, block: Block, out: Block | None = None) -> Block:
    width = block.shape[1]
    out = new_block(*block.shape) if out is None else out
    stages = factor.stages(_FEW_CELLS // max(width, 4))
    for rows, forward, source in ((factor.earlier, True, block), (factor.later, False, out)):
        for low, high in stages if forward else stages[::-1]:
            start, stop = factor.levels[low], factor.levels[high]
            work, first, step = 0, start, 1  # with no work to share, one thread goes in order
            if high == low + 1:
                work = 3 * work_of(stop - start + rows.indptr[stop] - rows.indptr[start], width)
            elif not forward:
                first, step = stop - 1, -1
            arguments = (lists(rows), factor.order, factor.scales, forward, first, step)
            pool.run(_sweep, stop - start, *arguments, source, out, work=work)
    return out


@kernel
def _sweep(
    queue: Queue,
    rows: Csr,
    order: Vertices,
    scales: Weights,
    forward: bool,
    first: int,
    step: int,
    source: Block,
    out: Block,
) -> None:
    """Substitute forward or backward through a stretch of the factor's rows."""
    for turn in claim(queue):
        i = uint64(first + step * turn)
        soon = int64(order[min(i + uint64(8), uint64(len(order) - 1))]) * out.shape[1]
        for cell in range(soon, soon + out.shape[1], 8):
            prefetch(source, cell)
            prefetch(out, cell)
        u, scale = uint32(order[i]), 1.0 if forward else scales[i]
        combine_rows(table_row(out, u), table_row(source, u), scale, out, rows, i)
