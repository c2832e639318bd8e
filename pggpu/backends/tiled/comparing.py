"""Intersections of a graph's rows, and scores from a sketch's, for pairs or for every edge.

Where the members' weights do not all fit, a sum is taken for one range of members at a time. The
pairs of a hub whose row outgrows a piece are left to the host. Cutting that row up would send each
of them again for every part.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.scoring import Compared, Directory, Request
from pggpu.backends.cpu.csr import copy_runs
from pggpu.backends.cpu.parts.cutting import seek
from pggpu.backends.cpu.runtime.backend import CPU
from pggpu.backends.cuda import intersect, scoring, triangles
from pggpu.backends.cuda.runtime.conveyor import Conveyor
from pggpu.backends.tiled.blocks import Comparison, Rows, compare, longest_row
from pggpu.backends.tiled.pairs import Edges, Given, Pairs
from pggpu.support.arrays import Array, Counts, Offsets, Scores, Totals, Vertices, Weights
from pggpu.support.ragged import Csr, offsets_of

Job = Callable[[Csr, Vertices, Vertices], Array]

_GIVEN_PAIRS = 1 << 28  # at a time
_WEIGHTS_SHARE = 0.4  # of the room, at most
_ARCS_PER_PAIR = 64  # with fewer pairs, sending just their rows is quicker than sending all
# The most bytes that the GPU's own methods take, for a vertex and for an edge or a pair.
_EDGE_COUNTS, _EDGE_SUMS, _PAIRS = (72, 26), (88, 34), (40, 28)


def count_on_edges(conveyor: Conveyor, csr: Csr) -> Counts:
    csr, count = csr._replace(weights=None), csr.num_arcs // 2
    if np.dot(_EDGE_COUNTS, (csr.num_rows, count)) <= conveyor.room:
        return _at_once(conveyor, triangles.count_on_edges, csr)
    counts = np.zeros(count, np.int32)
    _intersect(
        conveyor, csr, Edges(csr), intersect.count_by_search, CPU.intersect.count_common, counts
    )
    return counts


def sum_on_edges(conveyor: Conveyor, csr: Csr, weights: Weights) -> Scores:
    csr, count = csr._replace(weights=None), csr.num_arcs // 2
    if np.dot(_EDGE_SUMS, (csr.num_rows, count)) <= conveyor.room:
        return _at_once(conveyor, triangles.sum_on_edges, csr, weights)
    sums = np.zeros(count)
    _weigh_members(conveyor, csr, Edges(csr), weights, sums)
    return sums


def count_common(conveyor: Conveyor, csr: Csr, us: Vertices, vs: Vertices) -> Counts:
    csr = csr._replace(weights=None)
    if _fits(conveyor, csr, len(us), 12):  # bit rows take twice the rows' own memory
        return _at_once(conveyor, intersect.count_common, csr, us, vs)
    counts = np.zeros(len(us), np.int32)
    for pairs in _given(us, vs):
        _intersect(
            conveyor, csr, pairs, intersect.count_by_search, CPU.intersect.count_common, counts
        )
    return counts


def sum_common(
    conveyor: Conveyor, csr: Csr, us: Vertices, vs: Vertices, weights: Weights | None
) -> Scores:
    if weights is None:
        job, on_host = (
            partial(each.sum_common, weights=None) for each in (intersect, CPU.intersect)
        )
        return _weigh_arcs(conveyor, job, on_host, csr, us, vs)
    csr = csr._replace(weights=None)
    if _fits(conveyor, csr, len(us), 4):
        return _at_once(conveyor, intersect.sum_common, csr, us, vs, weights)
    sums = np.zeros(len(us))
    for pairs in _given(us, vs):
        _weigh_members(conveyor, csr, pairs, weights, sums)
    return sums


def sum_lesser(conveyor: Conveyor, csr: Csr, us: Vertices, vs: Vertices) -> Scores:
    return _weigh_arcs(conveyor, intersect.sum_lesser, CPU.intersect.sum_lesser, csr, us, vs)


def _weigh_arcs(
    conveyor: Conveyor, job: Job, on_host: Job, csr: Csr, us: Vertices, vs: Vertices
) -> Scores:
    if _fits(conveyor, csr, len(us), 12):
        return _at_once(conveyor, job, csr, us, vs)
    sums = np.zeros(len(us))
    for pairs in _given(us, vs):
        _intersect(conveyor, csr, pairs, job, on_host, sums)
    return sums


def _fits(conveyor: Conveyor, csr: Csr, pairs: int, arc_bytes: int) -> bool:
    needed = np.dot(_PAIRS, (csr.num_rows, pairs)) + arc_bytes * csr.num_arcs
    return bool(needed <= conveyor.room) and pairs * _ARCS_PER_PAIR >= csr.num_arcs


def _at_once(conveyor: Conveyor, job: Callable[..., Array], csr: Csr, *arrays: Array) -> Array:
    def work(*sent: Array) -> Array:
        return job(Csr(*sent[:3]), *sent[3:])

    results: list[Array] = []
    conveyor.send(work, *csr, *arrays, keep=results.append)
    conveyor.drain()
    return results[0]


def _given(us: Vertices, vs: Vertices) -> Iterator[Given]:
    for start in range(0, len(us), _GIVEN_PAIRS):
        stop = min(start + _GIVEN_PAIRS, len(us))
        yield Given(us[start:stop], vs[start:stop], np.arange(start, stop))


def _weigh_members(
    conveyor: Conveyor, csr: Csr, pairs: Pairs, weights: Weights, sums: Scores
) -> None:
    ranges = int(weights.nbytes / (_WEIGHTS_SHARE * conveyor.room)) + 1
    size, longest = -(-len(weights) // ranges), (1 - _WEIGHTS_SHARE) * longest_row(conveyor)
    on_host = partial(CPU.intersect.sum_common, weights=weights)
    rows, _ = _leave_hubs(csr, pairs, longest, on_host, sums)
    for least in range(0, len(weights), size):
        stop = min(least + size, len(weights))
        with conveyor.holding(weights[least:stop]) as held:
            lists = _Lists.between(csr, rows, least, stop)
            _compare_lists(conveyor, lists, pairs, partial(_sum_of_held, held), sums)


def _sum_of_held(held: list[Weights], csr: Csr, us: Vertices, vs: Vertices) -> Scores:
    return intersect.sum_common(csr, us, vs, held[0])


class _Lists(Rows):
    """A stretch of each row, by default all of it. The device numbers members from `least`."""

    def __init__(
        self, csr: Csr, stretches: tuple[Offsets, Offsets] | None = None, least: int = 0
    ) -> None:
        self.csr, self.least = csr, least
        self.starts, self.stops = stretches or (csr.indptr[:-1], csr.indptr[1:])

    @staticmethod
    def between(csr: Csr, rows: Vertices, least: int, stop: int) -> "_Lists":
        """Keep only these rows, and of them only the members in least..stop."""
        starts, stops = np.zeros((2, csr.num_rows), np.int64)
        for arcs, member in ((starts, least), (stops, stop)):
            arcs[rows] = seek(csr, rows, np.full_like(rows, member))
        return _Lists(csr, (starts, stops), least)

    def sizes(self, rows: Vertices) -> Totals:
        return self.stops[rows] - self.starts[rows]

    def nbytes(self, rows: Vertices) -> Totals:
        sizes = self.sizes(rows)
        return (4 if self.csr.weights is None else 12) * sizes + 8 * (sizes > 0)

    def lengths(self, rows: Vertices) -> Sequence[int]:
        return len(rows), *[int(self.sizes(rows).sum())] * (1 if self.csr.weights is None else 2)

    def take(self, rows: Vertices, before: Sequence[int]) -> Sequence[np.ndarray]:
        offsets, starts = offsets_of(np, self.sizes(rows)), self.starts[rows]
        members = copy_runs(self.csr.indices, starts, offsets)
        if self.least:
            members -= self.least
        arrays: list[Array] = [offsets[1:] + before[1] if before[0] else offsets, members]
        if self.csr.weights is not None:  # as pairs of int32, for which a kernel is compiled
            halves = copy_runs(self.csr.weights.view(np.int32), 2 * starts, 2 * offsets)
            arrays.append(halves.view(np.float64))
        return arrays


def _intersect(
    conveyor: Conveyor, csr: Csr, pairs: Pairs, job: Job, on_host: Job, sums: Array
) -> None:
    rows, has_hubs = _leave_hubs(csr, pairs, longest_row(conveyor), on_host, sums)
    lists = _Lists.between(csr, rows, 0, MAX_VERTICES) if has_hubs else _Lists(csr)
    _compare_lists(conveyor, lists, pairs, job, sums)


def _leave_hubs(
    csr: Csr, pairs: Pairs, longest: float, on_host: Job, sums: Array
) -> tuple[Vertices, bool]:
    """Do the pairs of hubs, whose rows take over `longest` bytes.

    Return the other rows that are in a pair, and whether there were hubs.
    """
    rows, nbytes = pairs.rows(), _Lists(csr).nbytes
    has_hubs = bool((is_hub := nbytes(rows) > longest).any())
    for batch in pairs.batches() if has_hubs else ():
        hard = batch.chosen(lambda us, vs: np.maximum(nbytes(us), nbytes(vs)) > longest)
        sums[hard.places] = on_host(csr, hard.us, hard.vs)
    return rows[~is_hub], has_hubs


def _compare_lists(conveyor: Conveyor, lists: _Lists, pairs: Pairs, job: Job, sums: Array) -> None:
    compare(conveyor, lists, pairs, Comparison(lambda rows, *ends: job(Csr(*rows), *ends), sums))


def score_pairs(
    conveyor: Conveyor,
    rows: Compared,
    directory: Directory | None,
    us: Vertices,
    vs: Vertices,
    request: Request,
) -> Scores | None:
    return _score(conveyor, _Table(rows, directory), list(_given(us, vs)), len(us), request)


def score_edges(
    conveyor: Conveyor, rows: Compared, directory: Directory | None, csr: Csr, request: Request
) -> Scores | None:
    return _score(conveyor, _Table(rows, directory), [Edges(csr)], csr.num_arcs // 2, request)


class _Table(Rows):
    def __init__(self, rows: Compared, directory: Directory | None) -> None:
        self.compared, self.directory = rows, directory
        self.row_bytes = rows.table[:1].nbytes + rows.facts[:1].nbytes

    def has(self, rows: Vertices) -> Array:
        if self.directory is None:
            return np.ones(len(rows), bool)
        return self.directory.entries[rows >> 5] >> (rows & 31) & 1 > 0

    def nbytes(self, rows: Vertices) -> Totals:
        return self.row_bytes * self.has(rows)

    def lengths(self, rows: Vertices) -> Sequence[int]:
        return len(rows), len(rows)

    def take(self, rows: Vertices, before: Sequence[int]) -> Sequence[np.ndarray]:
        if self.directory is not None:
            entries = self.directory.entries[rows >> 5]
            rows = (entries >> 32) + np.bitwise_count(entries & (np.int64(1) << (rows & 31)) - 1)
        return [_rows_of(each, rows) for each in (self.compared.table, self.compared.facts)]


def _rows_of(table: Array, rows: Array) -> Array:
    words, cells = table.shape[1], table.reshape(-1).view(np.int32)
    copied = copy_runs(cells, words * rows.astype(np.int64), words * np.arange(len(rows) + 1))
    return copied.view(table.dtype).reshape(-1, words)


def _score(
    conveyor: Conveyor, table: _Table, batches: Sequence[Pairs], count: int, request: Request
) -> Scores | None:
    """A hybrid's pairs with a short list are counted on the host, for less than sending costs."""
    rows, scores = table.compared, np.zeros((1 if request.z is None else 3, count))

    def work(held: list[Array], arrays: list[Array], us: Vertices, vs: Vertices) -> Scores:
        sent = rows._replace(table=arrays[0], facts=arrays[1], members=held[0])
        return scoring.score_pairs(sent, None, us, vs, request)

    if rows.members.nbytes > _WEIGHTS_SHARE * conveyor.room:
        return None
    with conveyor.holding(rows.members) as held:
        if table.row_bytes > longest_row(conveyor):
            return None
        for pairs in batches:
            compare(conveyor, table, pairs, Comparison(partial(work, held), scores))
            for batch in pairs.batches() if table.directory else ():
                short = batch.chosen(lambda us, vs: ~(table.has(us) & table.has(vs)))
                ends = short.us, short.vs
                scores[:, short.places] = CPU.scoring.score_pairs(
                    rows, table.directory, *ends, request
                )
    return scores
