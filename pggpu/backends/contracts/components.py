"""Connected components."""

from typing import Protocol

from pggpu.support.arrays import Vertices
from pggpu.support.ragged import Csr


class Components(Protocol):
    def find_roots(self, csr: Csr) -> Vertices:
        """Return the smallest vertex of each vertex's component. Arcs go both ways."""

    def find_strong_roots(self, csr: Csr) -> Vertices:
        """Return the smallest vertex of each vertex's strong component."""

    def find_blocks(self, csr: Csr) -> tuple[Vertices, Vertices]:
        """Return each vertex's biconnected component, or *block*, and that block's head.

        Each component hangs from its smallest vertex, which is its own block and head. Any other
        vertex counts in the one of its blocks that is nearest to that root, and is the head of the
        rest. A block is named by the smallest vertex that counts in it. The limit is 2³⁰ − 1
        vertices.
        """
