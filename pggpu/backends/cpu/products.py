"""Products of sparse matrices and blocks. One worker sums a row, in the order of its arcs."""

from typing import Any

import numpy as np
from numpy import int64, uint32

from pggpu.backends.contracts.products import System
from pggpu.backends.cpu.parts.common import Lists, lists, random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.simd.blocks import (
    add_with_signs,
    combine_differences,
    combine_rows,
    new_block,
    squared_distance,
)
from pggpu.backends.cpu.simd.views import table_row
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr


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


def multiply(csr: Csr, block: Array) -> Array:
    out = new_block(csr.num_rows, block.shape[1])
    work = work_of(csr.num_rows + csr.num_arcs, block.shape[1])
    pool.run(_multiply, csr.num_rows, lists(csr), block, out, work=work)
    return out


@kernel
def _multiply(queue: Array, matrix: Lists, block: Array, out: Array) -> None:
    for u in claim(queue):
        sums = table_row(out, u)
        combine_rows(sums, sums, 0, block, matrix, u)


def apply_system(system: System, block: Array, out: Array | None = None) -> Array:
    n, width = block.shape
    out = new_block(n, width) if out is None else out
    work = work_of(n + system.csr.num_arcs, width)
    pool.run(_apply_system, n, lists(system.csr), system.ground, block, out, work=work)
    return out


@kernel
def _apply_system(queue: Array, edges: Lists, ground: Array, block: Array, out: Array) -> None:
    for u in claim(queue):
        combine_differences(table_row(out, u), table_row(block, u), ground[u], block, edges, u)


def random_currents(system: System, width: int, key: int) -> Array:
    csr = system.csr
    out, work = new_block(csr.num_rows, width), 4 * (csr.num_rows + csr.num_arcs)
    arguments = (*lists(csr), system.ground, np.uint64(key), out)
    pool.run(_draw_currents, csr.num_rows, *arguments, work=work)
    return out


@kernel
def _draw_currents(
    queue: Array, indptr: Array, indices: Array, weights: Array, ground: Array, key: int, out: Array
) -> None:
    for u in claim(queue):
        currents = table_row(out, u)
        add_with_signs(currents, np.sqrt(ground[u]), random_bits(key, u << 32 | u))
        for arc in range(indptr[u], indptr[u + 1]):
            v = int64(indices[arc])
            size = np.sqrt(weights[arc]) if len(weights) else 1.0
            bits = random_bits(key, min(u, v) << 32 | max(u, v))
            add_with_signs(currents, size if u < v else -size, bits)


def squared_distances(block: Array, us: Array, vs: Array) -> Array:
    out = np.empty(len(us))
    work = work_of(2 * len(us), block.shape[1])
    pool.run(_measure_pairs, len(us), block, us, vs, out, work=work)
    return out


@kernel
def _measure_pairs(queue: Array, block: Array, us: Array, vs: Array, out: Array) -> None:
    for pair in claim(queue):
        u, v = uint32(us[pair]), uint32(vs[pair])
        out[pair] = squared_distance(table_row(block, u), table_row(block, v))
