"""From a sketch table straight to finished scores.

A worker takes a tile of pairs through three steps, in arrays that stay in its first-level cache.
It lists the pairs, compares their rows while it fetches those to come, and then does the
arithmetic for all of them in loops that vectorise.

Where only some vertices have rows, the other edges are counted first, from the end with the longer
list: that list is marked once, and each short one is looked up in the marks. Given pairs get the
same where many in a row share their longer list.

Inputs:     A sketch table, perhaps a directory of who has a row, and pairs or a graph's edges.
Layout:     A tile is _TILE pairs, with an array for each thing that is known of them.
Invariants: Every result is written at its pair's place, by the arithmetic of sets/estimators.py,
            which CUDA's repeats step for step.
Heuristics: Edges are listed from the graph a tile at a time, and never stored.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.measures import SCALES
from pggpu.backends.contracts.scoring import CHANCE_UNIT, Compared, Directory, Request
from pggpu.backends.contracts.tables import BOTTOM, BYTES, FILTER, HASHES, SHORTS
from pggpu.backends.cpu.intersect import count_in_pair
from pggpu.backends.cpu.minhash import overlap
from pggpu.backends.cpu.parts.lists import (
    count_marked,
    degree,
    has_bit,
    lists,
    lower_bound,
    mark,
    unmark,
)
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.estimators import Evidence, common_by_sample, interval, smaller, within
from pggpu.backends.cpu.sets.measures import JACCARD, RAW, scaled
from pggpu.backends.cpu.simd.intrinsics import popcount, prefetch
from pggpu.backends.cpu.simd.registers import (
    compare_bytes,
    compare_shorts,
    compare_words,
    count_shared_ones,
)
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.backends.cpu.subgraphs import first_edges
from pggpu.support.arrays import Counts, Offsets, Scores, Totals, Vertex, Vertices, Words
from pggpu.support.ragged import Csr

_TILE = 512
_LISTS_AHEAD = 4
_SEARCH_STEPS = 16  # members that could be marked in the time of searching for one
_PAIR_STEPS = 128  # of a pair that may have to be counted from its lists
_ROW, _DEBT = range(2)
_NO_VERTICES = np.empty(0, int32)
_NO_CSR = lists(Csr(np.zeros(1, int64), _NO_VERTICES))
_ALL_HAVE_ROWS = Directory(_NO_CSR, np.empty(0, int64))


class _Pairs(NamedTuple):
    """Either `us` and `vs`, or the edges of `graph`, of which firsts[u] come before u's own."""

    us: Vertices
    vs: Vertices
    graph: Csr
    firsts: Offsets


class _Out(NamedTuple):
    scale: int
    z: float
    results: Scores  # a row of scores, and maybe two of bounds


class _Found(NamedTuple):
    """For each pair, three words whose halves are two counts."""

    first_facts: Totals
    second_facts: Totals
    totals: Totals


class _Tile(NamedTuple):
    us: Vertices  # vertices at first, and then their rows
    vs: Vertices
    places: Counts  # of the pairs that have rows, among all of the tile's
    found: _Found
    common: Scores
    scores: Scores


class _Marked(NamedTuple):
    """A worker's latest long row. `marks` holds it where its debt is below 0."""

    marks: Words
    state: Totals


def _new_tile() -> _Tile:
    kinds = [uint32] * 3 + [int64] * 3 + [float] * 2
    us, vs, places, *found, common, scores = (pool.aligned_zeros(_TILE, kind) for kind in kinds)
    return _Tile(us, vs, places, _Found(*found), common, scores)


def _new_out(count: int, request: Request) -> _Out:
    results = np.empty((1 if request.z is None else 3, count))
    return _Out(SCALES.index(request.scale), request.z or 0.0, results)


def score_pairs(
    rows: Compared, directory: Directory | None, us: Vertices, vs: Vertices, request: Request
) -> Scores:
    pairs = _Pairs(us, vs, _NO_CSR, _NO_CSR.indptr)
    return _score(rows, directory, pairs, _new_out(len(us), request))


def score_edges(rows: Compared, directory: Directory | None, csr: Csr, request: Request) -> Scores:
    edges, out, n = _edges_of(csr), _new_out(csr.num_arcs // 2, request), csr.num_rows
    if directory is not None:
        scratch = pool.scratch(n // 32 + 1, uint32), pool.scratch(_TILE, uint32)
        work = n + 4 * csr.num_arcs
        pool.run(_count_short_lists, n, edges, directory.entries, *scratch, out, work=work)
    return _score(rows, directory, edges, out)


def scale_edges(csr: Csr, common: Counts, request: Request) -> Scores:
    out, n = _new_out(len(common), request), csr.num_rows
    pool.run(_scale_counts, n, _edges_of(csr), common, out, work=n + csr.num_arcs)
    return out.results


def sum_at_ends(csr: Csr, values: Scores) -> Scores:
    sums = np.zeros(csr.num_rows)
    _add_to_ends(_edges_of(csr), values, sums)
    return sums


def _edges_of(csr: Csr) -> _Pairs:
    return _Pairs(_NO_VERTICES, _NO_VERTICES, lists(csr), first_edges(csr))


def _score(rows: Compared, directory: Directory | None, pairs: _Pairs, out: _Out) -> Scores:
    given = _ALL_HAVE_ROWS if directory is None else directory._replace(csr=lists(directory.csr))
    count, words = out.results.shape[1], len(given.entries) if len(pairs.us) else 0
    marked = pool.PerWorker(
        lambda: _Marked(pool.aligned_zeros(words, uint32), pool.aligned_zeros(2, int64))
    )
    arguments = (rows, given, pairs, pool.PerWorker(_new_tile), marked, out)
    pool.run(
        _score_tiles,
        -(-count // _TILE),
        *arguments,
        work=count * (8 + rows.table.shape[1] // 4 + _PAIR_STEPS * (words > 0)),
    )
    return out.results


@inline
def _edge_shift(edges: _Pairs, u: Vertex) -> int:
    """Return what turns an arc from u to a later vertex into its edge."""
    return edges.firsts[int64(u) + 1] - edges.graph.indptr[int64(u) + 1]


@kernel
def _add_to_ends(edges: _Pairs, values: Scores, sums: Scores) -> None:
    """Add each edge's value to both ends, rounded to 1/256 so that any order gives one sum."""
    for u in range(len(sums)):
        shift, own = _edge_shift(edges, u), 0.0
        for edge in range(edges.firsts[u], edges.firsts[u + 1]):
            value = np.floor(values[edge] * 256 + 0.5) / 256
            sums[uint32(edges.graph.indices[uint64(edge - shift)])] += value
            own += value
        sums[u] += own


@inline
def _has_row(entries: Totals, v: Vertex) -> int:
    return entries[uint32(v >> 5)] >> (v & 31) & 1


@inline
def _row_of(entries: Totals, v: Vertex) -> int:
    entry = entries[uint32(v >> 5)]
    return (entry >> 32) + popcount(entry & ((1 << (v & 31)) - 1))


@inline
def _put_exact(out: _Out, at: int, common: Any, a: int, b: int) -> None:
    score = scaled(out.scale, float(common), float(a), float(b))
    for part in range(len(out.results)):
        out.results[part, uint64(at)] = score


@kernel
def _scale_counts(queue: Queue, edges: _Pairs, common: Counts, out: _Out) -> None:
    """Score each edge from its count and its ends' degrees."""
    for u in claim(queue):
        shift, own = _edge_shift(edges, u), degree(edges.graph, u)
        for edge in range(edges.firsts[u], edges.firsts[u + 1]):
            other = degree(edges.graph, edges.graph.indices[uint64(edge - shift)])
            _put_exact(out, edge, common[uint64(edge)], own, other)


@inline
def _fetch_list(graph: Csr, v: Vertex) -> None:
    prefetch(graph.indices, graph.indptr[v])
    prefetch(graph.indices, graph.indptr[int64(v) + 1] - 1)


@inline
def _count_against_marks(edges: _Pairs, u: int, places: Counts, marks: Words, out: _Out) -> None:
    graph, mine, last = edges.graph, neighbors(edges.graph, u), len(places) - 1
    for i in range(min(_LISTS_AHEAD, len(places))):
        _fetch_list(graph, mine[places[i]])
    for i in range(len(places)):
        _fetch_list(graph, mine[places[uint64(min(i + _LISTS_AHEAD, last))]])
        v = mine[places[i]]
        common, before = _count_short(neighbors(graph, v), marks, u)
        first, place = (v, before) if v < u else (uint32(u), int64(places[i]))
        edge = graph.indptr[first] + place + _edge_shift(edges, first)
        a, b = (degree(graph, v), len(mine)) if v < u else (len(mine), degree(graph, v))
        _put_exact(out, edge, common, a, b)


@inline
def _count_short(members: Vertices, marks: Words, u: int) -> tuple[int, int]:
    """Count the members that are marked, and those below u."""
    common = before = at = 0
    while at < len(members):  # a `for` would be vectorised, at a loss on lists this short
        w = members[uint64(at)]
        common, before, at = common + has_bit(marks, w), before + (w < u), at + 1
    return common, before


@kernel
def _count_short_lists(
    queue: Queue, edges: _Pairs, entries: Totals, marks: Words, places: Counts, out: _Out
) -> None:
    """Score from the lists those edges that have an end without a row."""
    for u in claim(queue):
        mine, is_marked = neighbors(edges.graph, u), False
        # An edge between two vertices without rows is left to its first.
        later = edges.firsts[u + 1] - edges.firsts[u]
        start = 0 if _has_row(entries, u) else len(mine) - later
        while start < len(mine):
            stop, count = min(start + _TILE, len(mine)), 0
            for i in range(start, stop):
                places[uint64(count)] = i
                count += 1 - _has_row(entries, mine[uint64(i)])
            for i in window(places, 0, count):
                prefetch(edges.graph.indptr, mine[i])
                prefetch(edges.firsts, mine[i])
            if count and not is_marked:
                mark(marks, mine)
                is_marked = True
            _count_against_marks(edges, u, window(places, 0, count), marks, out)
            start = stop
        if is_marked:
            unmark(marks, mine)


@inline
def _list_pairs(pairs: _Pairs, start: int, count: int, tile: _Tile) -> None:
    if len(pairs.us):
        for i in range(count):
            tile.us[i], tile.vs[i] = pairs.us[uint64(start + i)], pairs.vs[uint64(start + i)]
        return
    u, done = lower_bound(pairs.firsts, start + 1) - 1, 0
    while done < count:
        stop = min(pairs.firsts[uint64(u + 1)] - start, count)
        shift = start - _edge_shift(pairs, u)
        for i in range(done, stop):
            tile.us[uint64(i)], tile.vs[uint64(i)] = u, pairs.graph.indices[uint64(i + shift)]
        u, done = u + 1, stop


@inline
def _count_pair(graph: Csr, short: Vertex, long: Vertex, marked: _Marked) -> int:
    """Mark a row once the pairs that keep coming with it have cost as much as that would."""
    state, members = marked.state, neighbors(graph, short)
    if state[_ROW] != long:
        if state[_DEBT] < 0:
            unmark(marked.marks, neighbors(graph, state[_ROW]))
        state[_ROW], state[_DEBT] = long, degree(graph, long)
    elif state[_DEBT] == 0:
        mark(marked.marks, neighbors(graph, long))
        state[_DEBT] = -1
    if state[_DEBT] < 0:
        return count_marked(members, marked.marks)
    state[_DEBT] = max(state[_DEBT] - _SEARCH_STEPS * (len(members) + 1), 0)
    return count_in_pair(members, neighbors(graph, long))


@inline
def _score_without_rows(
    directory: Directory, start: int, count: int, tile: _Tile, marked: _Marked, out: _Out
) -> None:
    graph, entries, kept = directory.csr, directory.entries, 0
    for i in range(count):
        tile.places[uint64(kept)] = i
        kept += 1 - (_has_row(entries, tile.us[i]) & _has_row(entries, tile.vs[i]))
    for at in range(kept):
        soon, i = tile.places[min(at + _LISTS_AHEAD, kept - 1)], tile.places[at]
        _fetch_list(graph, tile.us[soon])
        _fetch_list(graph, tile.vs[soon])
        u, v = tile.us[i], tile.vs[i]
        a, b = degree(graph, u), degree(graph, v)
        short, long = (v, u) if a > b else (u, v)
        _put_exact(out, start + i, _count_pair(graph, short, long, marked), a, b)


@inline
def _keep_pairs_with_rows(entries: Totals, count: int, tile: _Tile) -> int:
    kept = 0
    for i in range(count):
        u, v, at = tile.us[i], tile.vs[i], uint64(kept)
        first, second = _row_of(entries, u), _row_of(entries, v)
        kept += _has_row(entries, u) & _has_row(entries, v)
        tile.us[at], tile.vs[at], tile.places[at] = first, second, i
    return kept


@inline
def _compare_bottoms(rows: Compared, us: Vertices, vs: Vertices, found: _Found) -> None:
    for i in range(len(us)):
        a, b = rows.facts[us[i], 0], rows.facts[vs[i], 0]
        shared, seen = overlap(table_row(rows.table, us[i]), a, table_row(rows.table, vs[i]), b)
        found.first_facts[i], found.second_facts[i], found.totals[i] = a, b, seen << 32 | shared


@inline
def _compare(rows: Compared, count: int, tile: _Tile) -> None:
    us, vs = window(tile.us, 0, count), window(tile.vs, 0, count)
    if rows.rule == FILTER:
        count_shared_ones(rows.table, rows.facts, us, vs, tile.found)
    elif rows.rule == BYTES:
        compare_bytes(rows.table, rows.facts, us, vs, tile.found)
    elif rows.rule == SHORTS:
        compare_shorts(rows.table, rows.facts, us, vs, tile.found)
    elif rows.rule == HASHES:
        compare_words(rows.table, rows.facts, us, vs, tile.found)
    else:
        _compare_bottoms(rows, us, vs, tile.found)


@inline
def _halves(word: int) -> tuple[Any, Any]:
    return int32(word), int32(word >> 32)


@inline
def _evidence_of_filters(rows: Compared, found: _Found, i: int) -> Evidence:
    (a, a_ones), (b, b_ones) = _halves(found.first_facts[i]), _halves(found.second_facts[i])
    members, both = rows.members, found.totals[i]
    own = members[uint32(a_ones)] + members[uint32(b_ones)]
    by_union = own - members[uint32(a_ones + b_ones - both)]
    return Evidence(float(a), float(b), by_union, float(max(a_ones, b_ones)), members[uint32(both)])


@inline
def _evidence_of_samples(rows: Compared, found: _Found, i: int) -> Evidence:
    (a, a_chance), (b, b_chance) = _halves(found.first_facts[i]), _halves(found.second_facts[i])
    low, high = _halves(found.totals[i])
    used = int32(rows.table.shape[1]) if rows.rule == HASHES else high
    hits, trials = (low, int32(high - low)) if rows.rule == BOTTOM else (int32(used - low), used)
    chance = max(a_chance, b_chance) * CHANCE_UNIT
    return Evidence(float(a), float(b), float(hits), float(trials), chance)


@inline
def _scale_all(scale: int, count: int, tile: _Tile, scores: Scores) -> None:
    for i in range(count):
        a, b = float(int32(tile.found.first_facts[i])), float(int32(tile.found.second_facts[i]))
        common = tile.common[i]
        scores[i] = common if scale == RAW else scaled(scale, within(common, smaller(a, b)), a, b)


@inline
def _estimate(rows: Compared, scale: int, count: int, tile: _Tile, scores: Scores) -> None:
    if rows.rule != FILTER:
        for i in range(count):
            tile.common[i] = common_by_sample(_evidence_of_samples(rows, tile.found, i))
    elif rows.by_and:
        for i in range(count):
            tile.common[i] = _evidence_of_filters(rows, tile.found, i).chance
    else:
        for i in range(count):
            tile.common[i] = _evidence_of_filters(rows, tile.found, i).hits
    if scale == JACCARD:  # the commonest gets a loop without the others' branches
        _scale_all(JACCARD, count, tile, scores)
    else:
        _scale_all(scale, count, tile, scores)


@inline
def _bound(rows: Compared, found: _Found, i: int, out: _Out, at: int) -> None:
    if rows.rule == FILTER:
        seen = _evidence_of_filters(rows, found, i)
    else:
        seen = _evidence_of_samples(rows, found, i)
    out.results[1, at], out.results[2, at] = interval(
        rows, seen, out.scale, out.z, out.results[0, at]
    )


@kernel
def _score_tiles(
    queue: Queue,
    rows: Compared,
    directory: Directory,
    pairs: _Pairs,
    tile: _Tile,
    marked: _Marked,
    out: _Out,
) -> None:
    """List, compare and score each tile of pairs, with intervals if there is room for them."""
    results, is_partial = out.results, len(directory.entries) > 0
    for task in claim(queue):
        start = task * _TILE
        count = min(_TILE, results.shape[1] - start)
        _list_pairs(pairs, start, count, tile)
        own = window(results, start, start + count)
        if is_partial:
            if len(pairs.us):  # edges have had a pass of their own
                _score_without_rows(directory, start, count, tile, marked, out)
            count = _keep_pairs_with_rows(directory.entries, count, tile)
        scores = tile.scores if is_partial else own
        _compare(rows, count, tile)
        _estimate(rows, out.scale, count, tile, scores)
        for i in range(count if is_partial else 0):
            own[tile.places[i]] = scores[i]
        for i in range(count if len(results) > 1 else 0):
            _bound(rows, tile.found, i, out, start + (tile.places[i] if is_partial else i))
