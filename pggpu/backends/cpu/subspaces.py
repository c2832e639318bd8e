"""Dense products with a tall basis, in one pass over it.

BLAS is slow on matrices this narrow, would read each block once for every other, and leaves threads
spinning on the cores that our pool needs next.

Inputs:     Sequences of blocks, which a kernel cannot take, so it gets their addresses.
Layout:     A strip is _LANES columns of a block: the address of its first row, and the bytes from
            one row to the next. _BATCH rows of all the strips are copied side by side.
Invariants: Rows are cut into stretches by their number alone, and the stretches' sums are added in
            order, so no result depends on the threads.
Heuristics: A batch stays in cache, and the sums of a tile, _TEAM × _LANES, in registers.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import int64

from pggpu.backends.contracts.subspaces import NARROWEST_BLOCK
from pggpu.backends.cpu.parts.lists import or_empty
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.blas import serial_blas
from pggpu.backends.cpu.runtime.cache import target_features
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import I64, Typed, call_llvm, splat
from pggpu.backends.cpu.simd.views import table_row
from pggpu.support.arrays import Array, Block, Offsets, Weights

_LANES = NARROWEST_BLOCK
_CELL = 8  # bytes
_LINE = _LANES * _CELL
_TEAM = 8 if "+avx512f" in target_features() else 4  # rows of a tile that fit in registers
_BATCH = 32  # rows
_STRETCH = 1024  # rows, at least
_MOST_STRETCHES = 64
_ROW = ir.VectorType(ir.DoubleType(), _LANES)


def in_use() -> AbstractContextManager[None]:
    return serial_blas()


def zeros(rows: int, width: int, dtype: type) -> Array:
    return pool.aligned_zeros(rows * width, dtype).reshape(rows, width)


def _strips(blocks: Sequence[Block]) -> pool.PerWorker[Offsets]:
    """Through this a worker keeps the blocks alive, even after an interrupt has ended the call."""
    for block in blocks:
        layout = block.flags.c_contiguous, block.dtype, len(block), block.shape[1] % _LANES
        assert layout == (True, np.float64, len(blocks[0]), 0)

    def locate() -> Offsets:
        pitches = [(block.ctypes.data, _CELL * block.shape[1]) for block in blocks]
        return np.array([(at + i, pitch) for at, pitch in pitches for i in range(0, pitch, _LINE)])

    return pool.PerWorker(locate)


def _batch(width: int) -> pool.PerWorker[Block]:
    return pool.PerWorker(lambda: zeros(_BATCH, width, np.float64))


def inner_products(
    lefts: Sequence[Block], rights: Sequence[Block], weights: Weights | None
) -> np.ndarray:
    n, (height, width) = len(lefts[0]), (sum(b.shape[1] for b in side) for side in (lefts, rights))
    sums = np.zeros((min(-(-n // _STRETCH), _MOST_STRETCHES), height, width))
    sides = _strips(lefts), _batch(height), _strips(rights), _batch(width)
    work = n * (height + 8) * width // 64
    pool.run(_sum_stretches, len(sums), n, *sides, or_empty(weights), sums, work=work)
    return sums.sum(axis=0)


def combine(blocks: Sequence[Block], matrix: np.ndarray, outs: Sequence[Block]) -> None:
    n, (height, width) = len(blocks[0]), matrix.shape
    assert [height, width] == [sum(b.shape[1] for b in side) for side in (blocks, outs)]
    sides = _strips(blocks), _batch(height), _strips(outs), _batch(width)
    matrix, work = np.ascontiguousarray(matrix, np.float64), n * (height + 8) * width // 64
    pool.run(_combine_rows, -(-n // _BATCH), n, *sides, matrix, work=work)


def subtract_scaled(block: Block, other: Block, rows: Weights, columns: Weights) -> None:
    pool.run(_subtract_rows, len(block), block, other, rows, columns, work=block.size // 4)


@kernel
def _subtract_rows(
    queue: Queue, block: Block, other: Block, rows: Weights, columns: Weights
) -> None:
    """Subtract the other block's rows, scaled."""
    for u in claim(queue):
        cells, others, factor = table_row(block, u), table_row(other, u), rows[u]
        for j in range(len(cells)):
            cells[j] -= others[j] * columns[j] * factor


def scale_rows(table: Array, factors: Weights, out: Array) -> None:
    pool.run(_scale_rows, len(table), table, factors, out, work=table.size // 2)


@kernel
def _scale_rows(queue: Queue, table: Array, factors: Weights, out: Array) -> None:
    """Copy each row, scaled and converted."""
    for u in claim(queue):
        cells, outs, factor = table_row(table, u), table_row(out, u), factors[u]
        for j in range(len(cells)):
            outs[j] = cells[j] * factor


def _row_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, _ROW.as_pointer())


@intrinsic
def _copy_row(typer: Any, target: Any, source: Any, factor: Any) -> Typed:
    """Copy a multiple of _LANES cells, from one address to another."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row = builder.load(_row_at(builder, values[1]), align=_CELL)
        row = builder.fmul(row, splat(builder, values[2], _LANES))
        builder.store(row, _row_at(builder, values[0]), align=_CELL)

    return types.void(types.int64, types.int64, types.float64), emit


@intrinsic
def _multiply_tile(typer: Any, out: Any, left: Any, right: Any, count: Any, keep: Any) -> Typed:
    """Multiply _TEAM × count cells by count × _LANES, on top of what `out` holds if `keep`.

    Each is an address and the bytes from row to row. `left` also has those from column to column.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        out, left, right = (cgutils.unpack_tuple(builder, each) for each in values[:3])

        def at(table: Any, *indices: Any) -> Any:
            return reduce(builder.add, map(builder.mul, table[1:], indices), table[0])

        rows = [_row_at(builder, at(out, I64(i))) for i in range(_TEAM)]
        before = (builder.select(values[4], builder.load(r, align=_CELL), _ROW(None)) for r in rows)
        sums = [cgutils.alloca_once_value(builder, each) for each in before]
        with cgutils.for_range(builder, values[3]) as loop:
            row = builder.load(_row_at(builder, at(right, loop.index)), align=_CELL)
            for i, total in enumerate(sums):
                cell = builder.inttoptr(at(left, I64(i), loop.index), _ROW.element.as_pointer())
                terms = splat(builder, builder.load(cell), _LANES), row, builder.load(total)
                builder.store(call_llvm(builder, f"llvm.fmuladd.v{_LANES}f64", _ROW, *terms), total)
        for row, total in zip(rows, sums, strict=True):
            builder.store(builder.load(total), row, align=_CELL)

    return types.void(out, left, right, types.int64, types.boolean), emit


@inline
def _place(table: Block, row: int, column: int) -> tuple[int64, int64]:
    """Return a cell's address, and the bytes from row to row."""
    pitch = int64(_CELL * table.shape[1])
    return int64(table.ctypes.data) + row * pitch + column * _CELL, pitch


@inline
def _gather(strips: Offsets, first: int, count: int, weights: Weights, batch: Block) -> None:
    for i in range(count):
        factor = weights[first + i] if len(weights) else 1.0
        for strip in range(len(strips)):
            source = strips[strip, 0] + (first + i) * strips[strip, 1]
            _copy_row(_place(batch, i, strip * _LANES)[0], source, factor)


@kernel
def _sum_stretches(
    queue: Queue,
    n: int,
    lefts: Offsets,
    left: Block,
    rights: Offsets,
    right: Block,
    weights: Weights,
    sums: Block,
) -> None:
    """Find the inner products within each stretch of rows."""
    for stretch in claim(queue):
        stop, own = (stretch + 1) * n // len(sums), sums[stretch]
        for first in range(stretch * n // len(sums), stop, _BATCH):
            count = min(_BATCH, stop - first)
            _gather(lefts, first, count, weights[:0], left)
            _gather(rights, first, count, weights, right)
            for i in range(0, own.shape[0], _TEAM):
                cells, pitch = _place(left, 0, i)
                for j in range(0, own.shape[1], _LANES):
                    turned = cells, _CELL, pitch
                    _multiply_tile(_place(own, i, j), turned, _place(right, 0, j), count, True)


@kernel
def _combine_rows(
    queue: Queue, n: int, blocks: Offsets, given: Block, outs: Offsets, made: Block, matrix: Block
) -> None:
    """Multiply each batch of rows by the matrix. All of it is read before any is written."""
    for batch in claim(queue):
        first, count = batch * _BATCH, min(_BATCH, n - batch * _BATCH)
        _gather(blocks, first, count, matrix[0, :0], given)
        for j in range(0, matrix.shape[1], _LANES):
            for i in range(0, count, _TEAM):
                cells, pitch = _place(given, i, 0)
                left = cells, pitch, _CELL
                _multiply_tile(_place(made, i, j), left, _place(matrix, 0, j), len(matrix), False)
        for i in range(count):
            for strip in range(len(outs)):
                target = outs[strip, 0] + (first + i) * outs[strip, 1]
                _copy_row(target, _place(made, i, strip * _LANES)[0], 1.0)
