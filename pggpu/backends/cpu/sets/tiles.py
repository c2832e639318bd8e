"""A graph whose vertices take slots by falling degree, with its dense corner held as bits.

512 slots make a column. Two columns' tile of the adjacency matrix is held as bits if their degrees
suggest that it is dense, so the bits form a staircase. The rest of each row is a list, its tail.

Inputs:     An undirected graph, and its vertices' slots.
Layout:     Each column has a vector for each of the first slots, as far as its tiles are dense.
Invariants: The staircase is symmetric, and every arc is either a bit or in a tail.
Heuristics: A tile is dense if its vectors should have _LEAST_MEMBERS each, were the arcs random.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.parts.lists import lists, set_bit
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel, view
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.vectors import LANES, bit_of_slot
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Offsets, Scores, Vertex, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of

COLUMN = 32 * LANES
_LEAST_MEMBERS = 8  # expected in a vector, so that bits take at most twice the lists' memory


class Tiles(NamedTuple):
    graph: Csr
    slots: Vertices
    vertices: Vertices  # the vertex in each slot
    degrees: Scores  # by slot, up to the end of the last column that has an arc
    bits: Words  # for each column, a vector from each of its hubs, which hold the first slots
    starts: Offsets  # of the columns in `bits`
    tails: Vertices  # slots, from where the vertex's row starts in `graph`
    tail_ends: Offsets


def tile(csr: Csr, slots: Vertices, vertices: Vertices) -> Tiles:
    """The graph must have an arc."""
    sizes = csr.row_sizes()[vertices]
    used = int(np.count_nonzero(sizes))
    degrees = np.pad(sizes[:used].astype(np.float64), (0, -used % COLUMN), "edge")
    arcs = np.add.reduceat(sizes[:used], np.arange(0, used, COLUMN))
    least = _LEAST_MEMBERS * COLUMN * csr.num_arcs  # of two columns' arcs multiplied
    reaches = np.searchsorted(-arcs, -least // arcs, "right")
    starts = offsets_of(np, reaches * COLUMN * LANES)
    bits = pool.aligned_zeros(int(starts[-1]), uint32)
    tails = np.empty(csr.num_arcs, int32), np.empty(csr.num_rows, int64)
    tiles = Tiles(lists(csr), slots, vertices, degrees, bits, starts, *tails)
    pool.run(_split_rows, csr.num_rows, tiles, work=csr.num_arcs + csr.num_rows)
    return tiles


@view
def column_bits(tiles: Tiles, column: int) -> Words:
    return window(tiles.bits, tiles.starts[column], tiles.starts[column + 1])


@view
def tail_of(tiles: Tiles, v: Vertex) -> Vertices:
    return window(tiles.tails, tiles.graph.indptr[v], tiles.tail_ends[v])


@kernel
def _split_rows(queue: Queue, tiles: Tiles) -> None:
    """Deal each vertex's members between the tiles and its tail."""
    for own in claim(queue):
        w = tiles.vertices[own]
        end, members = tiles.graph.indptr[w], neighbors(tiles.graph, w)
        reach = len(column_bits(tiles, own // COLUMN)) // LANES if len(members) else 0
        for x in members:
            slot = uint32(tiles.slots[x])
            if slot < reach:
                start = tiles.starts[slot // COLUMN] + own * LANES
                set_bit(window(tiles.bits, start, start + LANES), bit_of_slot(slot % COLUMN))
            else:
                tiles.tails[uint64(end)], end = slot, end + 1
        tiles.tail_ends[w] = end
