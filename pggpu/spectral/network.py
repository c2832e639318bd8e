"""A graph as a resistor network: checked conductances, and the components that they form."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.products import WIDEST_BLOCK, System, block_width
from pggpu.graph import Graph, require_plain_weights
from pggpu.graph.rows import keep_arcs, row_sums
from pggpu.structure.components import number_components
from pggpu.support import progress
from pggpu.support.arithmetic import down_columns, sizes_of, sums_of
from pggpu.support.arrays import Array
from pggpu.support.batches import extremes
from pggpu.support.caching import Caching
from pggpu.support.ragged import Csr, offsets_of

_PIECE = 256  # vertices
_STIFF = 1e8  # of the ratio of weights times the vertices: about the digits that a product can lose


class Edges(NamedTuple):
    us: Array  # int32
    vs: Array
    weights: Array  # float64


def sums_at_ends(xp: Any, edges: Edges, n: int) -> Array:
    """Return each vertex's weighted degree."""
    return sum(sums_of(xp, ends, edges.weights, n) for ends in edges[:2])


def conductances(g: Graph) -> Csr:
    """Return the graph's lists without edges of weight 0, and without weights if all are 1."""
    csr, weights = g.csr, g.csr.weights
    if weights is None or len(weights) == 0:
        return csr._replace(weights=None)
    lightest, heaviest = require_plain_weights(g, "conductances")
    if lightest == heaviest == 1:
        return csr._replace(weights=None)
    return csr if lightest > 0 else keep_arcs(g.backend, csr, weights > 0)


def weighted_edges(g: Graph) -> Edges:
    """Return the edges as `g.edges()` has them, those of weight 0 included."""
    _, us, vs, weights = g.edge_list()
    return Edges(us, vs, g.backend.xp.full(len(us), 1.0) if weights is None else weights)


def map_blocks(xp: Any, function: Callable[[Array, int], Array], values: Array) -> Array:
    """Apply a linear function(block, first column) to an (n,) or (n, r) array.

    Blocks are copies, padded with zeros and scaled so that no square overflows.
    """
    table = values[:, None] if values.ndim == 1 else values
    results = xp.empty(table.shape, np.float64)
    for start in range(0, table.shape[1] if len(table) else 0, WIDEST_BLOCK):
        count = min(WIDEST_BLOCK, table.shape[1] - start)
        block = xp.zeros((len(table), block_width(count)), np.float64)
        block[:, :count] = table[:, start : start + count]
        largest = to_numpy(down_columns(xp, "max", abs(block)))
        scales = xp.asarray(np.ldexp(0.5, np.frexp(largest)[1]))  # powers of two round nothing
        block /= scales
        results[:, start : start + count] = (function(block, start) * scales)[:, :count]
        progress.report("columns", start + count, table.shape[1])
    return results.reshape(values.shape)


class Network(Caching):
    """The Laplacian of `csr`, plus `ground` on the diagonal."""

    def __init__(self, backend: Backend, csr: Csr, ground: float | Array) -> None:
        self.backend, self.csr, self.size = backend, csr, csr.num_rows
        self.ground = backend.xp.zeros(self.size, np.float64) + ground
        self.diagonal = row_sums(backend, csr) + self.ground
        self.lightest = self.heaviest = 1.0
        if csr.weights is not None and csr.num_arcs:
            self.lightest, self.heaviest = extremes(backend, csr.weights)
        stiff = self.heaviest * self.size > _STIFF * self.lightest
        self.system = System(csr, self.ground, self.diagonal, stiff)

    @property
    def arc_weights(self) -> Array:
        weights = self.csr.weights
        return self.backend.xp.full(self.csr.num_arcs, 1.0) if weights is None else weights

    @cached_property
    def least_ground(self) -> float:
        return float(self.ground.min())

    @cached_property
    def components(self) -> Array:
        return number_components(self.backend, self.csr)

    @cached_property
    def num_components(self) -> int:
        return int(self.components.max()) + 1 if self.size else 0

    @cached_property
    def _members(self) -> Csr:
        xp = self.backend.xp
        order = xp.argsort(self.components, kind="stable").astype(np.int32)
        return Csr(offsets_of(xp, sizes_of(xp, self.components, self.num_components)), order)

    @cached_property
    def _pieces(self) -> tuple[Csr, Csr]:
        """Each piece's members and each component's pieces: a giant is no work for one team."""
        xp, (offsets, members, _) = self.backend.xp, self._members
        cuts = xp.sort(xp.concatenate([offsets, xp.arange(0, self.size, _PIECE)]))
        pieces = xp.arange(len(cuts) - 1, dtype=np.int32)
        return Csr(cuts, members), Csr(xp.searchsorted(cuts, offsets), pieces)

    @cached_property
    def component_sizes(self) -> Array:
        return self._members.row_sizes()

    def component_sums(self, block: Array) -> Array:
        if self.num_components == 1:
            return down_columns(self.backend.xp, "sum", block)[None]
        members, pieces = self._pieces
        return self.backend.products.multiply(
            pieces, self.backend.products.multiply(members, block)
        )

    def spread(self, values: Array) -> Array:
        """Give each vertex its component's row, as far as broadcasting does not."""
        return values if len(values) == 1 else values[self.components]

    def component_means(self, block: Array) -> Array:
        return self.component_sums(block) / self.component_sizes[:, None]

    def centered(self, block: Array) -> Array:
        return block - self.spread(self.component_means(block))

    @cached_property
    def floating(self) -> Array | None:
        """Mark the components with no link to the ground, or return None if there are none."""
        if bool((self.ground > 0).all()):
            return None
        floating = self.component_sums(self.ground[:, None]) == 0
        return floating if bool(floating.any()) else None

    def null_part(self, block: Array) -> Array:
        """Project onto the null space, with a row for each component."""
        return self.component_means(block) * self.floating
