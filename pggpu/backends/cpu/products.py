"""Products of sparse matrices and blocks.

Inputs:     Lists, with or without weights, and a block with a row for each vertex.
Layout:     A block's row is one vector. A single column is read as a flat array.
Invariants: One worker sums a row, in a fixed order, so no sum depends on the number of threads.
Heuristics: A single column's last four terms are masked, so rows of up to four arcs branch alike.
"""

from typing import Any

import numpy as np
from numpy import float64, int64, uint32, uint64

from pggpu.backends.contracts.products import System
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.blocks import (
    add_with_signs,
    combine_differences,
    combine_rows,
    new_block,
    squared_distance,
)
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import table_row
from pggpu.support.arrays import Block, Distances, Key, Scores, Vertices, Weights
from pggpu.support.ragged import Csr

_PAIRS_AHEAD = 4
_LONG_ROW = 16  # arcs, from which `combine_rows` adds by fours


def sparse_matrix(csr: Csr) -> Any:
    import scipy.sparse

    values = np.ones(csr.num_arcs) if csr.weights is None else csr.weights
    indptr = csr.indptr.astype(np.int32) if csr.num_arcs < 2**31 else csr.indptr
    return scipy.sparse.csr_array((values, csr.indices, indptr), shape=(csr.num_rows,) * 2)


def sparse_product(first: Any, second: Any) -> Any:
    return first @ second


def work_of(items: int, width: int) -> int:
    """A row of a block takes one vector operation for every few columns."""
    return items * (3 + width) // 8


def multiply(csr: Csr, block: Block) -> Block:
    n, width = csr.num_rows, block.shape[1]
    work = work_of(n + csr.num_arcs, width)
    if width == 1 and csr.num_arcs:
        out = np.empty(n)
        pool.run(_multiply_column, n, lists(csr), block.reshape(-1), out, work=work, is_pass=True)
        return out[:, None]
    pool.run(_multiply, n, lists(csr), block, out := new_block(n, width), work=work)
    return out


@inline
def _term(matrix: Csr, column: Scores, arc: uint64, is_weighted: bool) -> float:
    value = column[uint32(matrix.indices[arc])]
    return value * matrix.weights[arc] if is_weighted else value


@inline
def _row_sum(matrix: Csr, column: Scores, u: int, is_weighted: bool) -> float:
    """Add in the order of `combine_rows`, so that a column rounds as it would in a narrow block.

    The last four terms are masked: a short row's end is hard for a processor to guess.
    """
    arc, stop = uint64(matrix.indptr[u]), uint64(matrix.indptr[u + 1])
    total, last = 0.0, uint64(len(matrix.indices) - 1)
    if arc + uint64(4) < stop:
        is_long = stop - arc >= uint64(_LONG_ROW)
        while is_long and arc + uint64(4) <= stop:
            four = _term(matrix, column, arc, is_weighted)
            for step in range(1, 4):
                four += _term(matrix, column, arc + uint64(step), is_weighted)
            total, arc = total + four, arc + uint64(4)
        while arc + uint64(4) < stop:
            for step in range(4):
                total += _term(matrix, column, arc + uint64(step), is_weighted)
            arc += uint64(4)
    for step in range(4):
        term = _term(matrix, column, min(arc + uint64(step), last), is_weighted)
        mask = (int64(arc) + step - int64(stop)) >> 63
        total += int64(float64(term).view(int64) & mask).view(float64)
    return total


@kernel
def _multiply_column(queue: Queue, matrix: Csr, column: Scores, out: Scores) -> None:
    """Sum one column at each row's members."""
    if len(matrix.weights):
        for u in claim(queue):
            out[u] = _row_sum(matrix, column, u, True)
    else:
        for u in claim(queue):
            out[u] = _row_sum(matrix, column, u, False)


@kernel
def _multiply(queue: Queue, matrix: Csr, block: Block, out: Block) -> None:
    """Sum the block's rows at each row's members."""
    for u in claim(queue):
        sums = table_row(out, u)
        combine_rows(sums, sums, 0, block, matrix, u)


def apply_system(system: System, block: Block, out: Block | None = None) -> Block:
    n, width = block.shape
    out = new_block(n, width) if out is None else out
    work = work_of(n + system.csr.num_arcs, width)
    pool.run(_apply_system, n, lists(system.csr), system.ground, block, out, work=work)
    return out


@kernel
def _apply_system(queue: Queue, edges: Csr, ground: Weights, block: Block, out: Block) -> None:
    """Sum the weighted differences along each vertex's edges, and its leak to the ground."""
    for u in claim(queue):
        combine_differences(table_row(out, u), table_row(block, u), ground[u], block, edges, u)


def random_currents(system: System, width: int, key: int) -> Block:
    csr = system.csr
    out, work = new_block(csr.num_rows, width), 4 * (csr.num_rows + csr.num_arcs)
    arguments = (lists(csr), system.ground, np.uint64(key), out)
    pool.run(_draw_currents, csr.num_rows, *arguments, work=work)
    return out


@kernel
def _draw_currents(queue: Queue, graph: Csr, ground: Weights, key: Key, out: Block) -> None:
    """Sum each vertex's random currents. An edge's two ends draw the same signs."""
    for u in claim(queue):
        currents = table_row(out, u)
        add_with_signs(currents, np.sqrt(ground[u]), random_bits(key, u << 32 | u))
        for arc in range(graph.indptr[u], graph.indptr[u + 1]):
            v = int64(graph.indices[arc])
            size = np.sqrt(graph.weights[arc]) if len(graph.weights) else 1.0
            bits = random_bits(key, min(u, v) << 32 | max(u, v))
            add_with_signs(currents, size if u < v else -size, bits)


def squared_distances(block: Block, us: Vertices, vs: Vertices) -> Distances:
    out = np.empty(len(us))
    work = work_of(2 * len(us), block.shape[1])
    pool.run(_measure_pairs, len(us), block, us, vs, out, work=work)
    return out


@kernel
def _measure_pairs(queue: Queue, block: Block, us: Vertices, vs: Vertices, out: Block) -> None:
    """Find the squared distance between each pair's rows."""
    for pair in claim(queue):
        u, v = uint32(us[pair]), uint32(vs[pair])
        ahead = min(pair + _PAIRS_AHEAD, len(us) - 1)
        for cell in range(0, block.shape[1], 8):
            prefetch(table_row(block, uint32(vs[ahead])), cell)
        out[pair] = squared_distance(table_row(block, u), table_row(block, v))
