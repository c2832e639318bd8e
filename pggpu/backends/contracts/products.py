"""Products of sparse matrices and blocks.

A *block* is a C-contiguous float64 array with a row for each vertex, whose number of columns is a
power of two, at most WIDEST_BLOCK.
"""

from typing import Any, NamedTuple, Protocol

from pggpu.support.arrays import Block, Distances, Vertices, Weights
from pggpu.support.ragged import Csr

WIDEST_BLOCK = 32


class System(NamedTuple):
    """A graph's Laplacian plus a diagonal: a resistor network with leaks to the ground."""

    csr: Csr  # symmetric, with positive weights or none
    ground: Weights  # each vertex's conductance to the ground, at least 0
    diagonal: Weights  # that, plus its weighted degree
    stiff: bool  # whether the weights differ so much that `diagonal` rounds some away


def block_width(columns: int) -> int:
    return min(1 << (columns - 1).bit_length(), WIDEST_BLOCK)


class Products(Protocol):
    def sparse_matrix(self, csr: Csr) -> Any:
        """Return a square SciPy or cupyx matrix, which may share the lists' memory."""

    def sparse_product(self, first: Any, second: Any) -> Any:
        """Multiply two such matrices."""

    def multiply(self, csr: Csr, block: Block) -> Block:
        """Return the product of a matrix, of ones if it has no weights, and a block."""

    def apply_system(self, system: System, block: Block) -> Block:
        """Multiply by the system, from the differences along its edges so that nothing cancels."""

    def random_currents(self, system: System, width: int, key: int) -> Block:
        """Return a block whose columns have the system as their covariance.

        Each edge, and each link to the ground, carries the root of its weight in a random
        direction. An entry is the net current out of its vertex.
        """

    def squared_distances(self, block: Block, us: Vertices, vs: Vertices) -> Distances:
        """Return |row u − row v|² for each pair. This table may have any width."""
