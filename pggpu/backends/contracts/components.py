"""Connected components."""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Totals, Vertices
from pggpu.support.ragged import Csr


class Balance(NamedTuple):
    """What an edge's smaller degree must reach: a `share` of the larger, and a `least` value."""

    share: float = 0.0
    least: float = 0.0


class Components(Protocol):
    def find_roots(self, csr: Csr, directed: bool = False) -> Vertices:
        """Return the smallest vertex of each vertex's component, in which directions do not count.

        Unless the lists are `directed`, every arc has its reverse.
        """

    def link(self, parents: Vertices, us: Vertices, vs: Vertices) -> None:
        """Unite each pair's trees in a union-find forest, whose roots are their own parents."""

    def roots_of(self, parents: Vertices) -> Vertices:
        """Return the smallest vertex of each vertex's tree in such a forest."""

    def edges_across(
        self, csr: Csr, first: int, last: int, roots: Vertices, balance: Balance
    ) -> tuple[Vertices, Vertices]:
        """Return the ends u < v of the balanced edges whose ends have different `roots`.

        An edge belongs to its end of greater degree, or in a tie to v. Only those of the vertices
        from `first` to before `last` are listed, in any order.
        """

    def find_strong_roots(self, csr: Csr) -> Vertices:
        """Return the smallest vertex of each vertex's strong component."""

    def number(self, roots: Vertices) -> Totals:
        """Number 0, 1, ... the groups of vertices that name the same root. A root names itself."""

    def find_blocks(self, csr: Csr) -> tuple[Vertices, Vertices]:
        """Return each vertex's biconnected component, or *block*, and that block's head.

        Each component hangs from its smallest vertex, which is its own block and head. Any other
        vertex counts in the one of its blocks that is nearest to that root, and is the head of the
        rest. A block is named by the smallest vertex that counts in it. The limit is 2³⁰ − 1
        vertices.
        """
