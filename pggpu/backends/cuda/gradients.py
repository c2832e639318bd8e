"""Preconditioned conjugate gradients: cupyx's for one column, and a batched form for more.

cuSPARSE wants each column in one piece, and cupyx copies any block that is not. The vectors are
therefore kept transposed, as (width, rows) arrays.
"""

from typing import Any

import numpy as np

from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.products import System
from pggpu.backends.cuda.elimination import apply_factor
from pggpu.backends.cuda.products import apply_system, sparse_matrix
from pggpu.backends.cuda.runtime.launcher import BLOCK, gpu
from pggpu.support.arithmetic import down_columns, ratios
from pggpu.support.arrays import Array, Block, Scores

_SPAN = 8 * BLOCK  # as in gradients.cu
_STEPS_PER_CHECK = 8  # a column that is done stands still, so checking late changes no result


class _Operators:
    """The system and its preconditioner, on transposed blocks."""

    def __init__(self, system: System, factor: Factor | None) -> None:
        self.system, self.factor = system, factor
        self.scales = ratios(gpu.xp, 1.0, system.diagonal)
        # cuSPARSE adds up potentials, whose rounding would swamp a stiff system's weak edges.
        # CUDA 12's fails on 64-bit indices, too.
        own_product = system.stiff or system.csr.num_arcs >= 2**31
        self.adjacency = None if own_product else sparse_matrix(system.csr)

    def transposed(self, block: Array) -> Array:
        return gpu.xp.ascontiguousarray(block.T)

    def sums(self, kernel: str, *arguments: Array) -> Array:
        """Run a kernel of gradients.cu, and return its total for each column."""
        width, rows = arguments[-1].shape
        partial = gpu.xp.empty((width, -(-rows // _SPAN)), np.float64)
        gpu.launch(kernel, partial.size * BLOCK, rows, width, partial, *arguments)
        return partial.sum(axis=1)

    def multiply(self, p: Array) -> tuple[Array, Array]:
        """Return the product q, and p · q."""
        if self.adjacency is None:
            q = self.transposed(apply_system(self.system, self.transposed(p)))
            return q, self.sums("gradients.dot", p, q)
        q = self.transposed(self.adjacency @ p.T) if len(p) > 1 else (self.adjacency @ p[0])[None]
        return q, self.sums("gradients.finish_product", self.system.diagonal, p, q)

    def precondition(self, r: Array) -> Array:
        if self.factor is None:
            return r * self.scales
        return self.transposed(apply_factor(self.factor, self.transposed(r)))


def column_dots(first: Block, second: Block) -> Scores:
    return down_columns(gpu.xp, "sum", first * second)


def solve(
    system: System, factor: Factor | None, block: Block, targets: np.ndarray, limit: int
) -> tuple[Block, int]:
    operators = _Operators(system, factor)
    if len(targets) == 1:
        return _solve_one(operators, block[:, 0], float(targets[0]), limit)
    return _solve_many(operators, block.T.copy(), gpu.xp.asarray(targets**2), limit)


def _solve_one(operators: _Operators, b: Array, target: float, limit: int) -> tuple[Array, int]:
    from cupyx.scipy.sparse.linalg import LinearOperator, cg

    if float((b * b).sum()) <= target**2:  # cupyx would take a step regardless
        return 0 * b[:, None], 0
    steps = 0

    def count_step(_: Array) -> None:
        nonlocal steps
        steps += 1

    def as_operator(function: Any) -> Any:
        return LinearOperator((len(b),) * 2, matvec=function, dtype=np.float64)

    matrix = as_operator(lambda p: operators.multiply(p[None])[0][0])
    inverse = as_operator(lambda r: operators.precondition(r[None])[0])
    x, _ = cg(matrix, b, rtol=0.0, atol=target, maxiter=limit, M=inverse, callback=count_step)
    return x[:, None], steps


def _solve_many(operators: _Operators, r: Array, goals: Array, limit: int) -> tuple[Array, int]:
    xp = gpu.xp
    x, p = xp.zeros(r.shape, np.float64), xp.zeros(r.shape, np.float64)
    squares, fit = operators.sums("gradients.dot", r, r), xp.zeros(len(r), np.float64)
    steps = xp.zeros(len(r), np.int64)
    for step in range(limit):
        active = ~(squares <= goals)
        if step % _STEPS_PER_CHECK == 0 and not bool(active.any()):
            break
        steps += active
        z = operators.precondition(r)
        previous, fit = fit, operators.sums("gradients.dot", r, z)
        p *= ratios(xp, fit * active, previous)[:, None]
        p += z
        q, curvature = operators.multiply(p)
        lengths = ratios(xp, fit * active, curvature)
        squares = operators.sums("gradients.advance", lengths, p, q, x, r)
    return operators.transposed(x), int(steps.max())
