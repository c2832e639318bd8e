"""Connected components."""

from typing import Protocol

from pggpu.support.arrays import Vertices
from pggpu.support.ragged import Csr


class Components(Protocol):
    def find_roots(self, csr: Csr) -> Vertices:
        """Return the smallest vertex of each vertex's component. Arcs go both ways."""

    def find_strong_roots(self, csr: Csr) -> Vertices:
        """Return the smallest vertex of each vertex's strong component."""
