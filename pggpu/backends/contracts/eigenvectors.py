"""The array library's own block eigensolver. This family has no kernels."""

from collections.abc import Callable
from typing import Protocol

from pggpu.support.arrays import Array

Operator = Callable[[Array], Array]


class Eigenvectors(Protocol):
    def improve(
        self,
        multiply: Operator,
        precondition: Operator,
        vectors: Array,
        tolerance: float,
        steps: int,
    ) -> Array:
        """Run the library's LOBPCG toward the least eigenvalues. If it breaks down, return
        `vectors` itself. The functions take (n, r) arrays of any order."""
