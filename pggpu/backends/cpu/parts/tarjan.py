"""Strong components by Tarjan's search, with a giant one found by all workers.

A depth-first search cannot be shared, so it stops once it has come upon a large strongly connected
set. What both reaches that set and is reached from it is one component, as in the forward-backward
method (Fleischer, Hendrickson and Pınar, 2000). The search then takes the rest.

Inputs:     Directed adjacency lists. They are never reversed, which would cost as much as the job.
Layout:     A vertex's mark is 0 until it is seen, then 1 + its place among those that wait for
            their component, and at last _SETTLED. The path has a vertex, its next arc, and the
            least mark that it reaches.
Invariants: The giant waits at the bottom of the stack, so any member that was missed joins it.
Heuristics: Those that reach the set are found by sweeps over all vertices, for as long as they pay.
            If they find too little, as where paths are long, the search does it all.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, uint32

from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.searches.direction_optimizing import find_hops
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Counts, Flags, Vertices
from pggpu.support.ragged import Csr

_SETTLED = 2**31 - 1
_FEWEST_SEEDS, _ONE_SEED_IN = 256, 128  # vertices of the set that stops the search
_MOST_UNDONE = 8  # times so many. A search that has more waiting has come too far to start again
_SWEEPS_PER_SEARCH = 8  # an arc costs the search as much as it costs so many sweeps
_LEAST_SHARE = 1 / 2  # of the arcs, whose vertices must reach the set
_ROWS_AHEAD = 16


class _Search(NamedTuple):
    graph: Csr
    marks: Counts
    waiting: Vertices
    path: Counts
    roots: Vertices


def find_strong_roots(csr: Csr) -> Vertices:
    n = csr.num_rows
    waiting, path, roots = (np.empty(shape, int32) for shape in (n + 1, (n, 3), n))
    search = _Search(lists(csr), np.zeros(n, int32), waiting, path, roots)
    marks, everyone = search.marks, np.ones(n, bool)

    def run(starts: Flags, count: int = 0, enough: int = _SETTLED) -> tuple[int, int]:
        work = n + csr.num_arcs
        return pool.run(_search_depth_first, 1, search, starts, count, enough, work=work)[0]

    first, count = run(everyone, enough=max(n // _ONE_SEED_IN, _FEWEST_SEEDS))
    if count == 0:
        return roots
    marks[waiting[:count]], seeds = 0, waiting[first:count]
    if (reaching := _reaching(search, seeds)) is not None:
        reached = find_hops(csr, Csr(np.array([0, len(seeds)]), seeds), None, np.inf)[0] < np.inf
        giant = reaching & reached
        marks += giant  # all share the first place among those that wait
        giant[waiting[1 : run(reached, count=1)[1]]] = True
        np.putmask(marks, giant, _SETTLED)
        np.putmask(roots, giant, giant.argmax())
    run(everyone)
    return roots


def _reaching(search: _Search, seeds: Vertices) -> Flags | None:
    """Mark many of the vertices that reach the seeds, or return None if few are easily found."""
    graph, inside = search.graph, np.zeros(len(search.marks), bool)
    inside[seeds], n, work = True, len(inside), graph.num_rows + graph.num_arcs
    while True:
        tallies = pool.run(_sweep, n, graph, search.marks, inside, work=work, is_pass=True)
        won, lost = np.sum(tallies, axis=0)
        if _SWEEPS_PER_SEARCH * won <= n + lost:
            return inside if lost <= _LEAST_SHARE * graph.num_arcs else None


@kernel
def _sweep(queue: Queue, graph: Csr, marks: Counts, inside: Flags) -> tuple[int, int]:
    """Take in the unseen vertices with an arc to one inside. Count their arcs, and the rest's."""
    won = lost = 0
    for u in claim(queue):
        if inside[u] or marks[u]:
            continue
        prefetch(graph.indices, graph.indptr[min(u + _ROWS_AHEAD, len(marks))])
        members = neighbors(graph, u)
        for v in members:
            if inside[uint32(v)]:
                inside[u], won = True, won + len(members)
                break
        else:
            lost += len(members)
    return won, lost


@kernel
def _search_depth_first(
    queue: Queue, search: _Search, starts: Flags, count: int, enough: int
) -> tuple[int, int]:
    """Search from the `starts`, where `count` already wait, until `enough` of those that wait are
    strongly connected. Return the place of the first of these, and how many then wait."""
    graph, marks, waiting, path, roots = search
    for start in range(len(marks)):
        if marks[start] or not starts[start] or cancelled(queue):
            continue
        u, at, low, depth = start, 0, count + 1, 0
        marks[u], waiting[count], count = low, u, low
        while depth >= 0:
            members = neighbors(graph, u)
            while at < len(members) and marks[members[at]]:
                low, at = min(low, marks[members[at]]), at + 1
            if count - low >= enough and count <= _MOST_UNDONE * enough:
                return low - 1, count
            if at < len(members):
                path[depth, 0], path[depth, 1], path[depth, 2] = u, at + 1, low
                u, at, low, depth = members[at], 0, count + 1, depth + 1
                marks[u], waiting[count], count = low, u, low
                continue
            if low == marks[u]:
                component, count = window(waiting, low - 1, count), low - 1
                for v in component:
                    u = min(u, v)
                for v in component:
                    marks[v], roots[v] = _SETTLED, u
            depth -= 1
            if depth >= 0:
                u, at, low = path[depth, 0], path[depth, 1], min(low, path[depth, 2])
    return 0, count
