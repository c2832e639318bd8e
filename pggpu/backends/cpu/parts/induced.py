"""The subgraph that some vertices induce.

Inputs:     Any graph, and rising vertices.
Layout:     A first pass lists, for each chosen row, the places of the arcs that stay.
Invariants: Such a list has room for the whole row, or for one more than there are chosen vertices.
Heuristics: A row _SEARCH_STEPS times as long as the list of those is searched for them. Any other
            is scanned, and its members are named by a table or, if they are few, by search.
"""

import numpy as np
from numpy import int32, int64, uint64

from pggpu.backends.cpu.parts.lists import clear, lists, position_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import neighbors, row
from pggpu.support.arrays import Offsets, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of

_SEARCH_STEPS = 16  # arcs whose names are read from a table in the time of one binary search
_NAMES_PER_SEARCH = 32  # and names with which such a table is filled


def induce(csr: Csr, rows: Vertices) -> tuple[Csr, Offsets]:
    """A table of the chosen vertices' names is made only if there are the arcs to pay for it."""
    lengths, sizes, names = csr.sizes_at(rows), np.empty(len(rows), int64), np.empty(0, int32)
    room = offsets_of(np, np.minimum(lengths, len(rows) + 1))
    found, work = Csr(room, np.empty(room[-1], int32)), _SEARCH_STEPS * int(room[-1])
    if len(found.indices) * _NAMES_PER_SEARCH > csr.num_rows:
        names = np.full(csr.num_rows, -1, int32)
        names[rows] = np.arange(len(rows), dtype=int32)
        work = int(np.minimum(lengths, _SEARCH_STEPS * len(rows)).sum())
    arguments = len(rows), lists(csr), rows, names, lists(found)
    pool.run(_find_named, *arguments, sizes, work=work // 4 + 4 * len(rows))
    indptr = offsets_of(np, sizes)
    part, places = Csr(indptr, np.empty(indptr[-1], int32)), np.empty(indptr[-1], int64)
    pool.run(_copy_named, *arguments, lists(part), places, work=len(places) + 4 * len(rows))
    return part, places


@inline
def _search_row(members: Vertices, rows: Vertices, places: Vertices) -> int:
    """List where a long row has the chosen vertices. Their binary searches keep in step, so that
    their loads overlap."""
    clear(places)
    size, count = len(members), 0
    while size > 1:
        half = size >> 1
        for i in range(len(rows)):
            places[i] += half & -(members[uint64(places[i] + half)] <= rows[i])
        size -= half
    for i in range(len(rows)):
        place = places[uint64(count)] = places[i]
        count += members[place] == rows[i]
    return count


@kernel
def _find_named(
    queue: Queue, graph: Csr, rows: Vertices, names: Vertices, found: Csr, sizes: Totals
) -> None:
    """List where each row has its arcs to the chosen vertices, and count them."""
    for at in claim(queue):
        members, places, count = neighbors(graph, rows[at]), neighbors(found, at), 0
        if len(members) > len(rows) * (_SEARCH_STEPS if len(names) else 1):
            count = _search_row(members, rows, places)
        elif len(names):
            for i in range(len(members)):  # the next overwrites one that is not wanted
                places[uint64(count)] = i
                count += names[members[i]] >= 0
        else:
            for i in range(len(members)):
                places[uint64(count)] = i
                count += position_of(rows, int32(members[i])) >= 0
        sizes[at] = count


@kernel
def _copy_named(
    queue: Queue, graph: Csr, rows: Vertices, names: Vertices, found: Csr, part: Csr, arcs: Offsets
) -> None:
    """Copy those arcs, under their targets' new names."""
    for at in claim(queue):
        members, places = neighbors(graph, rows[at]), neighbors(found, at)
        targets, own, first = (
            neighbors(part, at),
            row(part.indptr, arcs, at),
            graph.indptr[rows[at]],
        )
        for i in range(len(targets)):
            targets[i], own[i] = members[places[i]], first + places[i]
        if len(names):
            for i in range(len(targets)):
                targets[i] = names[targets[i]]
        else:
            for i in range(len(targets)):
                targets[i] = position_of(rows, int32(targets[i]))
