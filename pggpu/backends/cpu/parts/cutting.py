"""Cutting a graph into the tiles of backends/tiled/: by colours, and by ranges of members."""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32

from pggpu.backends.cpu.parts.lists import lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Offsets, Totals, Vertex, Vertices
from pggpu.support.colors import Group
from pggpu.support.ragged import Csr


def seek(csr: Csr, rows: Vertices, members: Vertices) -> Offsets:
    """Return the first arc of each row that leads to that row's member, or beyond it."""
    arcs = np.empty(len(rows), int64)
    pool.run(_seek_members, len(rows), lists(csr), rows, members, arcs, work=16 * len(rows))
    return arcs


@kernel
def _seek_members(
    queue: Queue, graph: Csr, rows: Vertices, members: Vertices, arcs: Offsets
) -> None:
    """A binary search in each row."""
    for i in claim(queue):
        arcs[i] = graph.indptr[rows[i]] + lower_bound(neighbors(graph, rows[i]), members[i])


class _Tile(NamedTuple):
    """Vertex v has the colour v % colors. The group's vertices have slots, in their own order."""

    graph: Csr
    colors: int
    group: Totals
    names: Vertices  # by slot: 0 for a vertex that is left out, or else 1 + its number in the tile


class Coloring:
    """Of a graph from `orient`, whose rows it puts in the order of their members' colours."""

    def __init__(self, ranked: Csr, colors: int) -> None:
        self._graph, self.colors, n = lists(ranked), colors, ranked.num_rows
        scratch = pool.scratch(int(ranked.row_sizes().max()), uint32), pool.scratch(colors, int64)
        pool.run(_order_by_color, n, self._graph, *scratch, work=n + ranked.num_arcs)

    def tile(self, group: Group) -> tuple[Csr, Vertices]:
        """Return a ranked graph with just the group's triangles, and its vertices' own numbers.

        In a sparse graph most of the group's vertices can be in none of them, and are left out.
        """
        size, graph = len(group), self._graph
        names = np.zeros(-(-graph.num_rows // self.colors) * size, int32)
        tile = _Tile(graph, self.colors, np.array(group, int64), names)
        work = 16 * len(names) + 6 * graph.num_arcs // self.colors**2
        pool.run(_mark_corners, len(names), tile, work=work)
        slots = np.flatnonzero(names).astype(int32)
        names[slots] = np.arange(1, len(slots) + 1, dtype=int32)
        indptr = np.zeros(len(slots) + 1, int64)
        pool.run(_take_rows, len(slots), tile, slots, indptr, names[:0], work=work)
        indices = np.empty(np.cumsum(indptr, out=indptr)[-1], int32)
        if len(indices):
            pool.run(_take_rows, len(slots), tile, slots, indptr, indices, work=work)
        return Csr(indptr, indices), slots // size * self.colors + np.array(group, int32)[
            slots % size
        ]


@kernel
def _order_by_color(queue: Queue, graph: Csr, spare: Vertices, places: Totals) -> None:
    """A counting sort of each row."""
    colors = uint32(len(places))
    for u in claim(queue):
        members, total = neighbors(graph, u), 0
        for color in range(colors):
            places[color] = 0
        for i in range(len(members)):
            spare[i] = members[i]
            places[members[i] % colors] += 1
        for color in range(colors):
            places[color], total = total, total + places[color]
        for v in window(spare, 0, len(members)):
            members[places[v % colors]] = v
            places[v % colors] += 1


@inline
def _before_color(members: Vertices, color: int, colors: int) -> int:
    low, high = 0, len(members)
    while low < high:
        middle = (low + high) >> 1
        is_before = members[middle] % uint32(colors) < color
        low, high = (middle + 1, high) if is_before else (low, middle)
    return low


@inline
def _arcs(tile: _Tile, slot: int, place: int) -> tuple[int, int]:
    """Return the span of a vertex's arcs to the group's colour at `place`, if it takes those."""
    size, color = uint32(len(tile.group)), tile.group[place]
    u = int64(uint32(slot) // size) * tile.colors + tile.group[uint32(slot) % size]
    if u >= len(tile.graph.indptr) - 1 or (size == 3 and place == uint32(slot) % size):
        return 0, 0
    members, start = neighbors(tile.graph, u), tile.graph.indptr[u]
    before, through = (
        _before_color(members, color, tile.colors),
        _before_color(members, color + 1, tile.colors),
    )
    return start + before, start + through


@inline
def _slot(tile: _Tile, v: Vertex, place: int) -> int:
    return int(v // uint32(tile.colors)) * len(tile.group) + place


@kernel
def _mark_corners(queue: Queue, tile: _Tile) -> None:
    """Mark each vertex that has the two arcs of a triangle's lowest corner, and its successors."""
    size = len(tile.group)
    for slot in claim(queue):
        arcs = 0
        for place in range(size):
            start, stop = _arcs(tile, slot, place)
            arcs += stop > start if size == 3 else stop - start
        if arcs >= 2:
            tile.names[slot] = 1
            for place in range(size):
                start, stop = _arcs(tile, slot, place)
                for v in window(tile.graph.indices, start, stop):
                    if not tile.names[_slot(tile, v, place)]:  # or all would write to the hubs'
                        tile.names[_slot(tile, v, place)] = 1


@kernel
def _take_rows(
    queue: Queue, tile: _Tile, slots: Vertices, indptr: Offsets, indices: Vertices
) -> None:
    """Copy the arcs between marked vertices, or with no `indices` count them."""
    for u in claim(queue):
        count = 0
        for place in range(len(tile.group)):
            start, stop = _arcs(tile, slots[u], place)
            for v in window(tile.graph.indices, start, stop):
                name = tile.names[_slot(tile, v, place)]
                if name and len(indices):
                    indices[indptr[u] + count] = name - 1
                count += name > 0
        if not len(indices):
            indptr[u + 1] = count
