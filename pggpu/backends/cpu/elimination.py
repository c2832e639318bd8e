"""The steps of approximate elimination, and the sweeps that apply its factor."""

import numpy as np
from numpy import int32, int64, uint8, uint32, uint64

from pggpu.backends.contracts.elimination import LARGEST_STAR, Factor
from pggpu.backends.cpu.parts.common import Lists, lists, random_bits, vertex_hash
from pggpu.backends.cpu.products import work_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.blocks import combine_rows, new_block
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import row, table_row
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

_OUT = np.int64(2**62)  # the priority of a vertex that cannot be chosen any more
_FEW_CELLS = 1 << 15  # a level with no more cells of the block is not worth waking the workers


def independent_set(csr: Csr, largest: int, rounds: int, key: int) -> Array:
    n, work = csr.num_rows, csr.num_rows + csr.num_arcs
    priorities, chosen = np.zeros(n, int64), np.zeros(n, uint8)
    graph = (csr.indptr, csr.indices, priorities, chosen)
    for turn in range(rounds):
        pool.run(_rank_candidates, n, *graph, largest, turn == 0, uint64(key), work=work)
        pool.run(_choose_minima, n, *graph, work=work)
    return chosen.view(bool)


@kernel
def _rank_candidates(
    queue: Array,
    indptr: Array,
    indices: Array,
    priorities: Array,
    chosen: Array,
    largest: int,
    first: bool,
    key: int,
) -> None:
    for u in claim(queue):
        members = row(indptr, indices, u)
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
def _choose_minima(
    queue: Array, indptr: Array, indices: Array, priorities: Array, chosen: Array
) -> None:
    for u in claim(queue):
        if priorities[u] != _OUT:
            least = _OUT
            for v in row(indptr, indices, u):
                least = min(least, priorities[v])
            chosen[u] = priorities[u] < least


def sample_stars(stars: Csr, pivots: Array, key: int) -> tuple[Array, Array, Array]:
    count = stars.num_arcs
    edges = np.empty(count, int32), np.empty(count, int32), np.empty(count)
    arguments = (*lists(stars), pivots, uint64(key), *edges, pool.PerWorker(LARGEST_STAR, float))
    pool.run(_sample_stars, stars.num_rows, *arguments, work=8 * count)
    return edges


@inline
def _sort_by_weight(members: Array, weights: Array, us: Array, ws: Array) -> None:
    for i in range(len(members)):
        place = 0
        for j in range(len(members)):
            place += (weights[j] < weights[i]) | ((weights[j] == weights[i]) & (j < i))
        us[uint32(place)], ws[uint32(place)] = members[i], weights[i]


@kernel
def _sample_stars(
    queue: Array,
    indptr: Array,
    indices: Array,
    weights: Array,
    pivots: Array,
    key: int,
    sources: Array,
    targets: Array,
    new_weights: Array,
    after: Array,
) -> None:
    for star in claim(queue):
        us, vs = row(indptr, sources, star), row(indptr, targets, star)
        ws, size, pivot = row(indptr, new_weights, star), len(us), pivots[star]
        _sort_by_weight(row(indptr, indices, star), row(indptr, weights, star), us, ws)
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
            draw = (random_bits(key, indptr[star] + i) >> uint64(11)) * 2.0**-53 * after[i]
            j = min(i + 1, size - 1)
            while after[j] > draw:
                j += 1
            vs[i], ws[i] = us[j], ws[i] * (after[i] / pivot)


def apply_factor(factor: Factor, block: Array, out: Array | None = None) -> Array:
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
    queue: Array,
    rows: Lists,
    order: Array,
    scales: Array,
    forward: bool,
    first: int,
    step: int,
    source: Array,
    out: Array,
) -> None:
    for turn in claim(queue):
        i = uint64(first + step * turn)
        soon = int64(order[min(i + uint64(8), uint64(len(order) - 1))]) * out.shape[1]
        for cell in range(soon, soon + out.shape[1], 8):
            prefetch(source, cell)
            prefetch(out, cell)
        u, scale = uint32(order[i]), 1.0 if forward else scales[i]
        combine_rows(table_row(out, u), table_row(source, u), scale, out, rows, i)
