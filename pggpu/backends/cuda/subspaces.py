"""Dense products with a tall basis, by cuBLAS, a pair of blocks at a time."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arrays import Array, Block, Weights


def in_use() -> AbstractContextManager[None]:
    return nullcontext()


def zeros(rows: int, width: int, dtype: type) -> Array:
    return gpu.xp.zeros((rows, width), dtype)


def inner_products(
    lefts: Sequence[Block], rights: Sequence[Block], weights: Weights | None
) -> np.ndarray:
    weighted = (right if weights is None else right * weights[:, None] for right in rights)
    columns = [[left.T @ right for left in lefts] for right in weighted]
    return np.hstack([np.vstack([gpu.xp.asnumpy(each) for each in column]) for column in columns])


def _cuts(blocks: Sequence[Block]) -> np.ndarray:
    return np.cumsum([block.shape[1] for block in blocks[:-1]], dtype=np.int64)


def combine(blocks: Sequence[Block], matrix: np.ndarray, outs: Sequence[Block]) -> None:
    results = []
    for column in np.hsplit(matrix, _cuts(outs)):
        parts = zip(blocks, np.vsplit(column, _cuts(blocks)), strict=True)
        results.append(sum(block @ gpu.xp.asarray(part.copy()) for block, part in parts))
    for out, result in zip(outs, results, strict=True):
        out[...] = result


def subtract_scaled(block: Block, other: Block, rows: Weights, columns: Weights) -> None:
    block -= other * columns * rows[:, None]


def scale_rows(table: Array, factors: Weights, out: Array) -> None:
    out[...] = table * factors[:, None]
