"""Cutting a network apart at its cut vertices.

A current between two vertices of one biconnected component, or *block*, stays in that block. So
blocks can be solved side by side as separate components, which is easier than solving them joined.
A bridge is a block of one edge, and needs no solve at all.
"""

import numpy as np

from pggpu.spectral.network import Edges, Network
from pggpu.support.arithmetic import sizes_of, sums_of
from pggpu.support.arrays import Flags, Vertices
from pggpu.support.batches import computed

MOST_VERTICES = 2**30 - 1
_VERTEX_WORK = 8  # arcs that cost a step as much as a vertex does
_LEAST_GAIN = 0.1  # of the work, outside the largest block, for which a network is built anew


class Blocks:
    """The blocks of a network with no ground, which would join them all."""

    def __init__(self, network: Network) -> None:
        self._network, self._backend, xp = network, network.backend, network.backend.xp
        self._blocks, heads = self._backend.components.find_blocks(network.csr)
        self._is_alone = sizes_of(xp, self._blocks, network.size)[self._blocks] == 1
        self._heads = xp.where(self._is_alone, -1, heads)
        is_root = heads == xp.arange(network.size, dtype=np.int32)
        self._bridged = xp.where(self._is_alone & ~is_root, heads, -1)

    def are_bridges(self, pairs: Edges) -> Flags:
        def test(batch: slice) -> Flags:
            firsts, seconds, bridged = pairs.us[batch], pairs.vs[batch], self._bridged
            return (bridged.take(firsts) == seconds) | (bridged.take(seconds) == firsts)

        return computed(self._backend, len(pairs.us), test, bool)

    @property
    def are_worth_parting(self) -> bool:
        steps = self._network.csr.row_sizes() + float(_VERTEX_WORK)
        works = sums_of(self._backend.xp, self._blocks, steps, self._network.size)
        largest = (works * ~self._is_alone).max()  # a block's name is one of its vertices
        return bool(largest < (1 - _LEAST_GAIN) * works.sum())

    def are_shared(self, pairs: Edges) -> bool:
        """Whether every pair lies within one block that is no bridge."""
        us, vs, _ = pairs
        are_inner = (self._blocks[us] == self._blocks[vs]) & ~self._is_alone[us]
        return bool((are_inner | (self._heads[us] == vs) | (self._heads[vs] == us)).all())

    def apart(self, edges: Edges, pairs: Edges) -> tuple[Network, Edges]:
        """From the `edges` that are no bridges, build a network in which each block has its own
        copy of its head. Return it, and the `pairs` by their names in it."""
        backend, xp, heads = self._backend, self._backend.xp, self._heads
        # A copy follows the vertex that names its block, so that neighbours stay near in memory.
        has_copy = ~self._is_alone & (self._blocks == xp.arange(len(heads), dtype=np.int32))
        ends = xp.cumsum(has_copy.astype(np.int32) + ~self._is_alone, dtype=np.int32)
        numbers, copies = ends - 1 - has_copy, ends[self._blocks] - 1

        def renamed(own: Vertices, others: Vertices) -> Vertices:
            def names(batch: slice) -> Vertices:
                is_head = heads.take(others[batch]) == own[batch]
                return xp.where(is_head, copies.take(others[batch]), numbers.take(own[batch]))

            return computed(backend, len(own), names, np.int32)

        us, vs = renamed(edges.us, edges.vs), renamed(edges.vs, edges.us)
        weights = None if self._network.csr.weights is None else edges.weights
        csr, _ = backend.csr.build(us, vs, weights, int(ends[-1]), True, "max")
        if pairs is not edges:
            us, vs = renamed(pairs.us, pairs.vs), renamed(pairs.vs, pairs.us)
        return Network(backend, csr, 0.0), Edges(us, vs, pairs.weights)
