"""Conjugate gradients under a symmetric Gauss-Seidel preconditioner, in Eisenstat's form (1981).

Write the system as D − Wl − Wu. The iteration runs on (D − Wl)⁻¹ A (D − Wu)⁻¹, whose product is one
sweep over each half of the arcs. A step thus costs about what Jacobi's does, and under half as many
are needed. Sweeps are sequential, so this serves systems too small for threads to share a step.

Inputs:     A system, and a block with a target for each column.
Layout:     The vertices in order of falling degree, and each row split into a lower and an upper
            half.
Invariants: A sweep reads only rows that it has already passed.
Heuristics: A column rests once its estimated square is _WELL_BELOW its goal.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy import uint64

from pggpu.backends.contracts.conjugate_gradients import Pace
from pggpu.backends.contracts.products import System
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.products import multiply
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.simd.blocks import (
    arrays_of,
    each_width,
    item,
    load_row,
    new_block,
    store_row,
)
from pggpu.backends.cpu.simd.intrinsics import I64, Typed, splat
from pggpu.backends.cpu.subgraphs import rank_by_degree
from pggpu.support.arithmetic import inverse_of, ratios
from pggpu.support.arrays import Block, Scores, Vertices, Weights
from pggpu.support.ragged import Csr

_WELL_BELOW = 0.01  # of its goal, an estimated square at which a column rests


class Halves(NamedTuple):
    """A system renumbered by falling degree, which makes the lengths of rows predictable."""

    order: Vertices
    lower: Csr
    upper: Csr
    diagonal: Weights
    inverse: Weights


def split(system: System) -> Halves:
    csr, n = system.csr, system.csr.num_rows
    rank, room = rank_by_degree(csr), csr.num_arcs // 2 + 1
    order = inverse_of(np, rank)
    lower, upper = (
        Csr(
            np.zeros(n + 1, int),
            np.empty(room, np.int32),
            None if csr.weights is None else np.empty(room),
        )
        for _ in range(2)
    )
    _split_rows(lists(csr), order, rank, lists(lower), lists(upper))
    lower = lower._replace(indices=lower.indices[: lower.indptr[-1]])
    diagonal = system.diagonal[order]
    return Halves(order, lower, upper, diagonal, ratios(np, 1.0, diagonal))


@kernel
def _split_rows(graph: Csr, order: Vertices, rank: Vertices, lower: Csr, upper: Csr) -> None:
    """Renumber the system, and split each row at the diagonal."""
    (indptr, indices, weights), below, above = graph, uint64(0), uint64(0)
    for i in range(len(order)):
        for arc in range(uint64(indptr[order[i]]), uint64(indptr[order[i] + 1])):
            lower.indices[below] = upper.indices[above] = j = rank[np.uint32(indices[arc])]
            if len(weights):
                lower.weights[below] = upper.weights[above] = weights[arc]
            below, above = below + uint64(j < i), above + uint64(j > i)
        lower.indptr[i + 1], upper.indptr[i + 1] = below, above


def iterate(halves: Halves, block: Block, targets: np.ndarray, pace: Pace) -> tuple[Block, int]:
    """The true residual is (D − Wl)r. Its norm is estimated, and measured only near the end."""
    x, r, p, _, s = vectors = tuple(new_block(*block.shape) for _ in range(5))
    lower, upper, diagonals = lists(halves.lower), lists(halves.upper), halves[3:]
    p[:] = block[halves.order]
    fit, curvature = np.zeros((2, len(targets)))
    _forward(lower, diagonals, vectors, np.full(len(targets), -1.0), fit)
    scales, previous, goals = ratios(np, np.einsum("ij,ij->j", p, p), fit), 0 * fit, targets**2
    for step in range(pace.limit + 1):
        if (fit * scales <= goals).all():
            true = r * halves.diagonal[:, None] - multiply(halves.lower, r)
            scales = ratios(np, np.einsum("ij,ij->j", true, true), fit)
        if step == pace.limit or (fit * scales <= goals).all():
            break
        if pace.is_too_slow(step, fit * scales, goals):
            return s, pace.limit
        moving = fit * ~(fit * scales <= _WELL_BELOW * goals)
        _backward(upper, diagonals, vectors, ratios(np, moving, previous), curvature)
        _forward(lower, diagonals, vectors, ratios(np, moving, curvature), fit)
        previous = moving
    s[halves.order] = x
    return s, step


class _Row:
    """Emits loads and stores of one vertex's rows in the five blocks."""

    def __init__(
        self, builder: Any, blocks: list[Any], half: list[Any], weighted: bool, vector: Any, u: Any
    ) -> None:
        self.builder, self.half, self.weighted, self.vector = builder, half, weighted, vector
        self.blocks, self.u = dict(zip("xrpts", blocks, strict=True)), u

    def at(self, name: str, u: Any) -> Any:
        start = self.builder.mul(u, I64(self.vector.count))
        return self.builder.gep(self.blocks[name].data, [start])

    def __getitem__(self, name: str) -> Any:
        return load_row(self.builder, self.at(name, self.u), self.vector)

    def __setitem__(self, name: str, value: Any) -> None:
        store_row(self.builder, value, self.at(name, self.u))

    def plus_neighbors(self, value: Any, name: str) -> Any:
        builder, (indptr, indices, weights) = self.builder, self.half
        total = cgutils.alloca_once_value(builder, value)
        start, stop = (item(builder, indptr, builder.add(self.u, I64(i))) for i in (0, 1))
        with cgutils.for_range_slice(builder, start, stop, I64(1)) as (arc, _):
            v = builder.zext(item(builder, indices, arc), I64)
            term = load_row(builder, self.at(name, v), self.vector)
            if self.weighted:
                term = builder.fmul(
                    term, splat(builder, item(builder, weights, arc), term.type.count)
                )
            builder.store(builder.fadd(builder.load(total), term), total)
        return builder.load(total)


def _turn(row: _Row, d: Any, inverse: Any, beta: Any) -> Any:
    """p = Dr + βp, and t = (D − Wu)⁻¹p. Returns this row's part of t·At."""
    b = row.builder
    row["p"] = p = b.fadd(b.fmul(d, row["r"]), b.fmul(beta, row["p"]))
    row["t"] = t = b.fmul(row.plus_neighbors(p, "t"), inverse)
    return b.fmul(t, b.fsub(b.fadd(p, p), b.fmul(d, t)))


def _advance(row: _Row, d: Any, inverse: Any, alpha: Any) -> Any:
    """s = (D − Wl)⁻¹(p − Dt), x += αt, and r −= α(t + s). Returns this row's part of r·Dr."""
    b, t = row.builder, row["t"]
    row["s"] = s = b.fmul(row.plus_neighbors(b.fsub(row["p"], b.fmul(d, t)), "s"), inverse)
    row["x"] = b.fadd(row["x"], b.fmul(alpha, t))
    row["r"] = r = b.fsub(row["r"], b.fmul(alpha, b.fadd(t, s)))
    return b.fmul(b.fmul(d, r), r)  # under heavy weights, r² alone would vanish


def _sweep(step: Callable[..., Any], falling: bool) -> Callable[..., None]:
    @intrinsic
    def sweep(typer: Any, half: Any, diagonals: Any, blocks: Any, factors: Any, sums: Any) -> Typed:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arcs, scales, tables = (
                arrays_of(context, builder, kinds, cgutils.unpack_tuple(builder, value))
                for kinds, value in zip(signature.args[:3], values, strict=False)
            )
            given, out = arrays_of(context, builder, signature.args[3:], values[3:])
            n, has_weights = scales[0].nitems, builder.icmp_signed(">", arcs[2].nitems, I64(0))

            def run(vector: ir.VectorType, weighted: bool) -> None:
                factor = load_row(builder, given.data, vector)
                total = cgutils.alloca_once_value(builder, vector(None))
                with cgutils.for_range(builder, n) as loop:
                    u = builder.sub(n, builder.add(loop.index, I64(1))) if falling else loop.index
                    row = _Row(builder, tables, arcs, weighted, vector, u)
                    own = (splat(builder, item(builder, each, u), vector.count) for each in scales)
                    part = step(row, *own, factor)
                    builder.store(builder.fadd(builder.load(total), part), total)
                store_row(builder, builder.load(total), out.data)

            for vector in each_width(builder, given.nitems):
                with builder.if_else(has_weights) as branches:
                    for branch, weighted in zip(branches, (True, False), strict=True):
                        with branch:
                            run(vector, weighted)

        return types.void(half, diagonals, blocks, factors, sums), emit

    return sweep


_turn_all, _advance_all = _sweep(_turn, falling=True), _sweep(_advance, falling=False)


@kernel
def _backward(upper: Csr, diagonals: Any, blocks: Any, factors: Scores, sums: Scores) -> None:
    """Turn to the next direction, during a sweep over the upper half."""
    _turn_all(upper, diagonals, blocks, factors, sums)


@kernel
def _forward(lower: Csr, diagonals: Any, blocks: Any, factors: Scores, sums: Scores) -> None:
    """Advance along the direction, during a sweep over the lower half."""
    _advance_all(lower, diagonals, blocks, factors, sums)
