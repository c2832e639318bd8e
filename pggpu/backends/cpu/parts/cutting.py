"""Cutting a graph into the tiles of backends/tiled/: by colours, and by ranges of members.

Vertex v has the colour v % c, and is number v // c of that colour. A tile has the arcs among a
group of colours. In a sparse graph most of those lie in no triangle of the group. So only *roots*
are kept, which have the two arcs that a triangle's lowest corner needs, and their successors.

Inputs:     A graph from `orient`, whose rows are put in the order of their members' colours.
Layout:     `bounds` says where each colour starts in each row. A tile reads it in order. The
            group's vertices have slots: four for each number, of which a colour's place takes one.
Invariants: Slots rise with the vertices, so a tile is ranked as the graph is.
Heuristics: No loop over a tile divides, since every arc is in c − 1 of them.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint16, uint32, uint64

from pggpu.backends.cpu.parts.lists import lists, lower_bound
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Array, Flags, Offsets, Totals, Vertex, Vertices
from pggpu.support.colors import Group
from pggpu.support.ragged import Csr

_CHUNK, _AHEAD = 256, 8  # numbers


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
    graph: Csr
    bounds: Array  # by a vertex's colour, by its members' colour and one more, by its number
    group: Totals
    inverse: int  # 2³² / c, rounded up
    marks: Flags  # by slot: whether the vertex is kept
    names: Vertices  # by slot: its number in the tile


class Coloring:
    def __init__(self, ranked: Csr, colors: int) -> None:
        self._graph, self.colors, n = lists(ranked), colors, ranked.num_rows
        longest, count = int(ranked.row_sizes().max()), -(-n // colors)
        self._bounds = np.zeros((colors, colors + 1, count), uint16 if longest < 2**16 else uint32)
        scratch = pool.scratch(longest, uint32), pool.scratch(colors, int64)
        work = n * colors + ranked.num_arcs
        pool.run(_order_by_color, n, self._graph, self._bounds, *scratch, work=work, chunk=_CHUNK)
        self._names = np.empty(4 * count, int32)

    def tile(self, group: Group) -> tuple[Csr, Vertices]:
        """Return a ranked graph with just the group's triangles, and its vertices' own numbers."""
        count, colors = self._bounds.shape[2], self.colors
        slots = np.zeros(4 * count, bool), self._names
        tile = _Tile(self._graph, self._bounds, np.array(group), -(-(2**32) // colors), *slots)
        chunks, work = -(-count // _CHUNK), 16 * count + 6 * self._graph.num_arcs // colors**2
        pool.run(_mark_roots, count, tile, work=work)
        sizes = np.zeros((chunks + 1, 2), int64)
        pool.run(_size_chunks, chunks, tile, sizes, work=work)
        starts = sizes.cumsum(axis=0)
        rows, arcs = starts[-1]
        made = Csr(np.zeros(rows + 1, int64), np.empty(arcs, int32))
        vertices = np.empty(rows, int32)
        pool.run(_name_vertices, chunks, tile, starts, vertices, work=work)
        pool.run(_take_rows, chunks, tile, starts, lists(made), work=work)
        return made, vertices


@kernel
def _order_by_color(
    queue: Queue, graph: Csr, bounds: Array, spare: Vertices, places: Totals
) -> None:
    """A counting sort of each row."""
    colors = uint32(len(places))
    for u in claim(queue):
        members, total = neighbors(graph, u), 0
        for color in range(len(places)):
            places[color] = 0
        for i in range(len(members)):
            spare[i] = members[i]
            places[members[i] % colors] += 1
        for color in range(len(places)):
            places[color], total = total, total + places[color]
            bounds[uint32(u) % colors, color + 1, uint32(u) // colors] = total
        for v in window(spare, 0, len(members)):
            members[places[v % colors]] = v
            places[v % colors] += 1


@inline
def _span(tile: _Tile, number: int, own: int, place: int) -> tuple[Any, Any]:
    """Return where a row has the colour at `place`. Three colours take no arc within one."""
    ours, theirs, at = uint64(tile.group[own]), uint64(tile.group[place]), uint64(number)
    start = int64(tile.bounds[ours, theirs, at])
    is_taken = len(tile.group) < 3 or place != own
    return start, int64(tile.bounds[ours, theirs + uint64(is_taken), at])


@inline
def _vertex(tile: _Tile, number: int, own: int) -> int:
    return number * len(tile.bounds) + tile.group[own]


@inline
def _arcs(tile: _Tile, number: int, own: int, place: int) -> tuple[Any, Any]:
    """The same among all arcs. Rows of one colour lie apart, so a later one is fetched now."""
    indptr, later = tile.graph.indptr, max(min(number + _AHEAD, tile.bounds.shape[2] - 2), 0)
    first = indptr[uint64(min(_vertex(tile, later, own), len(indptr) - 1))]
    prefetch(tile.graph.indices, first + _span(tile, later, own, place)[0])
    start, stop = _span(tile, number, own, place)
    first = indptr[uint64(_vertex(tile, number, own))]
    return first + start, first + stop


@inline
def _slot(tile: _Tile, v: Vertex, place: int) -> Any:
    return uint64(((int64(v) - tile.group[place]) * tile.inverse >> 32) * 4 + place)


@inline
def _size_if_root(tile: _Tile, number: int, own: int) -> int:
    """Among three colours, a root has an arc to each of the other two."""
    arcs = colors = 0
    for place in range(len(tile.group)):
        start, stop = _span(tile, number, own, place)
        arcs, colors = arcs + stop - start, colors + (stop > start)
    return arcs * ((colors if len(tile.group) == 3 else arcs) >= 2)


@inline
def _slots_of(tile: _Tile, chunk: int) -> range:
    return range(4 * _CHUNK * chunk, min(4 * _CHUNK * (chunk + 1), len(tile.marks)))


@kernel
def _mark_roots(queue: Queue, tile: _Tile) -> None:
    """Mark the roots and their successors."""
    marks, size = tile.marks, len(tile.group)
    for number in claim(queue):
        for own in range(size):
            if _size_if_root(tile, number, own):
                marks[4 * number + own] = True
                for place in range(size):
                    start, stop = _arcs(tile, number, own, place)
                    for v in window(tile.graph.indices, start, stop):
                        if not marks[_slot(tile, v, place)]:  # or all would write to the hubs'
                            marks[_slot(tile, v, place)] = True


@kernel
def _size_chunks(queue: Queue, tile: _Tile, sizes: Array) -> None:
    """Count each chunk's marked vertices, and the arcs from those to marked ones."""
    for chunk in claim(queue):
        rows = arcs = 0
        for slot in _slots_of(tile, chunk):
            if tile.marks[slot]:
                whole = _size_if_root(tile, slot >> 2, slot & 3)
                rows, arcs = rows + 1, arcs + whole
                for place in range(0 if whole else len(tile.group)):
                    start, stop = _arcs(tile, slot >> 2, slot & 3, place)
                    for v in window(tile.graph.indices, start, stop):
                        arcs += tile.marks[_slot(tile, v, place)]
        sizes[chunk + 1, 0], sizes[chunk + 1, 1] = rows, arcs


@kernel
def _name_vertices(queue: Queue, tile: _Tile, starts: Array, vertices: Vertices) -> None:
    """Number the marked vertices in order, and give the others -1."""
    for chunk in claim(queue):
        name = starts[chunk, 0]
        for slot in _slots_of(tile, chunk):
            tile.names[slot] = name if tile.marks[slot] else -1
            if tile.marks[slot]:
                vertices[name] = _vertex(tile, slot >> 2, slot & 3)
                name += 1


@kernel
def _take_rows(queue: Queue, tile: _Tile, starts: Array, made: Csr) -> None:
    """Copy the arcs between marked vertices, under their new numbers."""
    for chunk in claim(queue):
        arc = starts[chunk, 1]
        for slot in _slots_of(tile, chunk):
            if tile.marks[slot]:
                for place in range(len(tile.group)):
                    start, stop = _arcs(tile, slot >> 2, slot & 3, place)
                    for v in window(tile.graph.indices, start, stop):
                        name = tile.names[_slot(tile, v, place)]
                        if name >= 0:
                            made.indices[uint64(arc)] = name
                            arc += 1
                made.indptr[tile.names[slot] + 1] = arc
