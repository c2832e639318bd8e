"""Triangles, a group of colours at a time. See support/colors.py.

With c colours a tile has about 6 / c² of the edges, and an edge is in c − 1 tiles. Colours go round
in the order of the ranks, which shares out the hubs evenly. A tile is a ranked graph itself, so the
GPU counts it as it would any other, and one that is still too large is coloured in its turn.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pggpu.backends.cpu.parts.cutting import Coloring
from pggpu.backends.cuda import triangles
from pggpu.backends.cuda.runtime.conveyor import Conveyor
from pggpu.backends.tiled.pairs import add_at
from pggpu.support import progress
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.colors import color_groups, share_in_total
from pggpu.support.ragged import Csr

_FEWEST_COLORS = 4  # with which every tile has fewer vertices than the graph
_MOST_COLORS = 32  # each takes two bytes a vertex, and the groups number c³ / 6
_LEAST_SHARE = 6  # of the graph, in a tile, times c²
_SKEW = 1.05  # of the largest tile, against the first


class _Tile(NamedTuple):
    ranked: Csr
    vertices: Vertices | None  # their numbers in the graph, unless they are all
    factor: int


def count(conveyor: Conveyor, ranked: Csr) -> int:
    total = np.zeros(1, np.int64)
    _add_up(conveyor, ranked, triangles.total, total, at_vertices=False)
    conveyor.drain()
    return int(total[0])


def count_at_vertices(conveyor: Conveyor, ranked: Csr) -> Totals:
    counts = np.zeros(ranked.num_rows, np.int64)
    _add_up(conveyor, ranked, triangles.count_at_vertices, counts, at_vertices=True)
    return counts


def _add_up(
    conveyor: Conveyor, ranked: Csr, job: Callable[[Csr], Array], sums: Totals, at_vertices: bool
) -> None:
    def load(tile: Csr, copies: int = 2) -> float:
        """Return the share of the room that it takes, with so many tiles on the device."""
        arrays = (8 + 8 * at_vertices) * tile.num_rows + 4 * tile.num_arcs
        return (copies * arrays + triangles.scratch_bytes(tile)) / conveyor.room

    def add(vertices: Vertices | None, factor: int, counts: Totals) -> None:
        if at_vertices and vertices is not None:
            add_at(sums, vertices, counts if factor == 1 else np.int64(factor) * counts)
        else:
            sums[:] += factor * counts

    def work(offsets: Array, members: Vertices) -> Array:
        counts = job(Csr(offsets.astype(np.int64, copy=False), members))
        return counts.astype(offsets.dtype, copy=False) if at_vertices else counts

    if not (is_whole := load(ranked, copies=1) <= 1):
        conveyor.clear()
    for tile in [_Tile(ranked, None, 1)] if is_whole else _tiles(ranked, load):
        keep = partial(add, tile.vertices, tile.factor)
        offsets, members = tile.ranked[:2]
        # No vertex has more triangles than its tile has arcs, so counts are as narrow as offsets.
        # Two narrow arrays and one wide copy take the room of two wide ones.
        if not is_whole and len(members) < 2**31:
            offsets = offsets.astype(np.int32)
        conveyor.send(work, offsets, members, keep=keep)
        del tile, offsets, members  # before the next one is made


def _tiles(ranked: Csr, load: Callable[[Csr], float], is_outer: bool = True) -> Iterator[_Tile]:
    coloring = _colored(ranked, load)
    groups = color_groups(coloring.colors)
    for done, group in enumerate(groups):
        if is_outer:
            progress.report("tiles", done, len(groups))
        part, vertices = coloring.tile(group)
        factor = share_in_total(len(group), coloring.colors)
        if load(part) > 1:
            for inner in _tiles(part, load, is_outer=False):
                yield _Tile(inner.ranked, vertices[inner.vertices], factor * inner.factor)
        elif part.num_arcs:
            yield _Tile(part, vertices, factor)
        del part


def _colored(ranked: Csr, load: Callable[[Csr], float]) -> Coloring:
    """Take about the fewest colours whose tiles fit. How many vertices those keep is tried out."""
    colors = min(max(int(math.sqrt(_LEAST_SHARE * load(ranked))), _FEWEST_COLORS), _MOST_COLORS)
    while True:
        coloring = Coloring(ranked, colors)
        excess = _SKEW * max(load(coloring.tile(group)[0]) for group in ((0, 1), (0, 1, 2)))
        if excess <= 1 or colors == _MOST_COLORS:
            return coloring
        colors = min(max(colors + 1, int(colors * math.sqrt(excess))), _MOST_COLORS)
