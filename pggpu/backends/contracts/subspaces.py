"""Dense products with a tall basis, which is a sequence of blocks that stand side by side.

Each of its blocks has at least NARROWEST_BLOCK columns. The small matrices are on the host.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Protocol

import numpy as np

from pggpu.support.arrays import Array, Block, Weights

NARROWEST_BLOCK = 8


class Subspaces(Protocol):
    def in_use(self) -> AbstractContextManager[None]:
        """Keep the host's work on small matrices, in this context, out of these products' way."""

    def zeros(self, rows: int, width: int, dtype: type) -> Array:
        """Return a block whose rows straddle no more cache lines than they must."""

    def inner_products(
        self, lefts: Sequence[Block], rights: Sequence[Block], weights: Weights | None
    ) -> np.ndarray:
        """Return leftsᵀ W rights, where W has the weights on its diagonal, or ones."""

    def combine(self, blocks: Sequence[Block], matrix: np.ndarray, outs: Sequence[Block]) -> None:
        """Write the product of the blocks and the matrix into `outs`, which may be among them."""

    def subtract_scaled(self, block: Block, other: Block, rows: Weights, columns: Weights) -> None:
        """Subtract from each cell that of `other`, times its row's and its column's factor."""

    def scale_rows(self, table: Array, factors: Weights, out: Array) -> None:
        """Write each row times its factor. The two tables may hold different types."""
