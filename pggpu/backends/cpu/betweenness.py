"""Brandes's dependencies. Sources go in fixed groups, whose sums do not depend on the threads.

Inputs:     Arcs in both directions, with lengths or without, and sources.
Layout:     Each group has its own sums of dependencies and of their squares.
Invariants: A worker's distances are all infinite between searches. Counts of paths that pass
            _MOST_PATHS are taken again as logarithms.
Heuristics: Several sources in a shallow graph without lengths go to parts/batched_brandes.py, and
            any that it leaves are searched one by one.
"""

import numpy as np
from numpy import uint32

from pggpu.backends.cpu.parts import batched_brandes
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import cancelled, claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.searches.dijkstra import (
    UNLIMITED,
    Agenda,
    Rules,
    agenda_for,
    search,
    unreached,
)
from pggpu.backends.cpu.shortest_paths import distances_from
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.support.arithmetic import TIE
from pggpu.support.arrays import Distances, Scores, Vertex, Vertices
from pggpu.support.ragged import Arcs, Csr

_FEWEST_IN_WAVES = 4  # sources
_SHALLOW = 12  # mean hops
_MOST_PATHS = 1e300
_MOST_GROUPS, _GROUP_VERTICES = 64, 1 << 24  # the totals take 16 bytes a vertex for each group


def sum_dependencies(arcs: Arcs, sources: Vertices) -> Scores:
    csr, n = arcs.forward, arcs.forward.num_rows
    sources = sources[csr.indptr[sources + 1] > csr.indptr[sources]]  # the rest would waste lanes
    sums = np.zeros((2, n))
    if _suits_waves(arcs, sources):
        groups = min(-(-len(sources) // batched_brandes.WIDTH), _MOST_GROUPS, _GROUP_VERTICES // n)
        totals = np.zeros((groups, 2, n))
        sources = batched_brandes.add_dependencies(arcs, sources, totals)
        sums += totals.sum(axis=0)
    if groups := min(len(sources), _MOST_GROUPS, max(_GROUP_VERTICES // n, 8)):
        _add(csr, sources, totals := np.zeros((groups, 2, n)), np.zeros((groups, 0)))
        sums += totals.sum(axis=0)
    return sums


def _suits_waves(arcs: Arcs, sources: Vertices) -> bool:
    """A wave takes 360 bytes a vertex, and gains only where its sources share levels."""
    csr = arcs.forward
    if csr.weights is not None or len(sources) < _FEWEST_IN_WAVES:
        return False
    if 2 * csr.num_rows > _GROUP_VERTICES:
        return False
    busiest = sources[np.argmax(csr.indptr[sources + 1] - csr.indptr[sources])]
    hops = distances_from(csr, Csr(np.arange(2), np.array([busiest])), arcs.backward)
    return bool(hops[hops < np.inf].mean() <= _SHALLOW)


def sum_on_arcs(arcs: Arcs, sources: Vertices) -> Scores:
    count = arcs.forward.num_arcs
    groups = min(len(sources), _MOST_GROUPS, max(2 * _GROUP_VERTICES // max(count, 1), 4))
    _add(arcs.forward, sources, np.zeros((groups, 2, 0)), flows := np.zeros((groups, count)))
    return flows.sum(axis=0)


def _add(csr: Csr, sources: Vertices, totals: Scores, flows: Scores) -> None:
    n = csr.num_rows
    tallies = (unreached(csr), pool.scratch(n, float), pool.scratch(n, float))
    inputs = (lists(csr), UNLIMITED, sources, agenda_for(csr), *tallies)
    pool.run(
        _add_dependencies,
        len(totals),
        *inputs,
        totals,
        flows,
        work=len(sources) * (n + csr.num_arcs),
    )


@inline
def _is_tight(near: float, lengths: Distances, arc: int, far: float) -> bool:
    if len(lengths):
        return (near < far) & (near + lengths[arc] <= far * TIE)
    return near + 1.0 == far


@inline
def _count_paths(
    graph: Csr, reached: Vertices, distances: Distances, paths: Scores, logarithms: bool
) -> bool:
    """Return whether the counts overflowed, as they do across a large grid. Logarithms cannot."""
    indptr, indices, lengths = graph
    for v in reached:
        paths[v] = -_MOST_PATHS if logarithms else 0.0
    paths[reached[0]] = 0.0 if logarithms else 1.0
    for u in reached:
        own, distance = paths[u], distances[u]
        if own > _MOST_PATHS:
            return True
        for arc in range(indptr[u], indptr[u + 1]):
            v = uint32(indices[np.uint64(arc)])
            is_tight = _is_tight(distance, lengths, arc, distances[v])
            if not logarithms:
                paths[v] += own * is_tight
            elif is_tight:
                paths[v] = max(own, paths[v]) + np.log1p(np.exp(-abs(own - paths[v])))
    return False


@inline
def _dependency(
    graph: Csr, u: Vertex, distances: Distances, paths: Scores, dues: Scores, logarithms: bool
) -> float:
    """`dues` has 1 + the dependency of each farther vertex, per path unless with logarithms."""
    indptr, indices, lengths = graph
    total, distance = 0.0, distances[u]
    for arc in range(indptr[u], indptr[u + 1]):
        v = uint32(indices[np.uint64(arc)])
        is_tight = _is_tight(distance, lengths, arc, distances[v])
        if not logarithms:
            total += dues[v] * is_tight
        elif is_tight:
            total += dues[v] * np.exp(paths[u] - paths[v])
    return total if logarithms else total * paths[u]


@inline
def _add_flows(
    graph: Csr,
    u: Vertex,
    distances: Distances,
    paths: Scores,
    dues: Scores,
    logarithms: bool,
    flows: Scores,
) -> None:
    indptr, indices, lengths = graph
    for arc in range(indptr[u], indptr[u + 1]):
        v = uint32(indices[np.uint64(arc)])
        if _is_tight(distances[u], lengths, arc, distances[v]):
            flows[np.uint64(arc)] += dues[v] * (
                np.exp(paths[u] - paths[v]) if logarithms else paths[u]
            )


@kernel
def _add_dependencies(
    queue: Queue,
    graph: Csr,
    rules: Rules,
    sources: Vertices,
    agenda: Agenda,
    distances: Distances,
    paths: Scores,
    dues: Scores,
    totals: Scores,
    flows: Scores,
) -> None:
    """Search from each source of a group, and add its dependencies to the group's totals."""
    for group in claim(queue):
        for i in range(group, len(sources), len(totals)):
            if cancelled(queue):
                return
            count = search(graph, rules, window(sources, i, i + 1), 0, distances, agenda)
            reached, logarithms = window(agenda.order, 0, count), False
            while _count_paths(graph, reached, distances, paths, logarithms):
                logarithms = True
            for at in range(count - 1, 0, -1):
                u = reached[at]
                dependency = _dependency(graph, u, distances, paths, dues, logarithms)
                dues[u] = 1 + dependency if logarithms else (1 + dependency) / paths[u]
                if totals.shape[2]:
                    totals[group, 0, u] += dependency
                    totals[group, 1, u] += dependency * dependency
            for u in window(reached, 0, count * (flows.shape[1] > 0)):
                _add_flows(graph, u, distances, paths, dues, logarithms, table_row(flows, group))
            for v in reached:
                distances[v] = np.inf
