"""Distances from one source, and one shortest path, against an earlier release and peers."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import igraph
import networkit
import numpy as np

import pggpu as pg
from bench import versus
from bench.figures import SPEED, Figure, Table
from bench.graphs import fresh
from bench.measure import Bench, to_networkit
from bench.stopwatch import Job, race, timed
from bench.versus import BASELINE

_GRAPHS = ("web", "words", "roads", "kron20")
_PAIRS = 20  # as in versus.py, which draws the same ones


def searches(bench: Bench) -> Iterator[Figure]:
    table = Table("Distances from the greatest hub")
    for name, plain in bench.large("web", "words", "roads").items():
        source = int(plain.degrees.argmax())
        search = partial(pg.shortest_distances, sources=source, weighted=True)
        for row, g in _both_kinds(name, plain):
            peers = {"NetworKit": partial(_networkit_search, source)}
            yield from bench.compare(table, row, g, search, peers)

    table, speeds = Table(f"Hops from one source, against {BASELINE}", in_manual=False), []
    for job, then, now in versus.against(BASELINE, [f"hops-{name}" for name in _GRAPHS], bench):
        yield from table.race(job.rpartition("-")[2], now, {BASELINE: then})
        speeds.append(then / now)
    yield table.cell("Geometric mean", "Speed", geometric_mean(speeds), SPEED, at_least=2.5)

    table = Table(f"Lengths from one source, against {BASELINE}", in_manual=False)
    jobs = [f"{kind}-{name}" for name in _GRAPHS for kind in ("integers", "floats")]
    for job, then, now in versus.against(BASELINE, jobs, bench):
        kind, name = job.split("-")
        yield from table.race(f"{name}, {kind}", now, {BASELINE: then}, at_least=4)


def paths(bench: Bench) -> Iterator[Figure]:
    yield from _beside_peers(bench)
    table = Table(f"One shortest path, against {BASELINE}", in_manual=False)
    jobs = [f"path-{kind}-{name}" for name in ("web", "words") for kind in ("hops", "integers")]
    for job, then, now in versus.against(BASELINE, jobs, bench):
        _, kind, name = job.split("-")
        row, target = f"{name}, {kind}", 100 if kind == "hops" else None
        yield from table.race(row, now / _PAIRS, {BASELINE: then / _PAIRS}, at_least=target)


def _beside_peers(bench: Bench) -> Iterator[Figure]:
    table = Table(f"One shortest path, as the mean of {_PAIRS} random pairs")
    for name, plain in bench.large("web", "words").items():
        joined = plain.largest_component().vertices
        pairs = np.random.default_rng(0).choice(joined, (_PAIRS, 2)).tolist()
        for row, g in _both_kinds(name, plain):
            jobs = [prepare(g, pairs) for prepare in (_ours, _networkit, _igraph)]
            jobs[0]()  # which compiles
            ours, *theirs = (seconds / _PAIRS for seconds in race(*jobs))
            yield from table.race(
                row, ours, dict(zip(("NetworKit", "igraph"), theirs, strict=True))
            )
            yield table.cell(row, "Our first call", timed(_ours(fresh(g), pairs[:1])).seconds, " s")


def _both_kinds(name: str, plain: pg.Graph) -> Iterator[tuple[str, pg.Graph]]:
    yield f"{name}, by hops", plain
    lengths = np.random.default_rng(0).integers(1, 256, plain.num_edges).astype(float)
    yield f"{name}, by lengths", pg.Graph.from_edges(*plain.edge_ends(), lengths, device="cpu")


def _with_lengths(g: pg.Graph) -> networkit.Graph:
    ends = tuple(end.astype(np.uint64) for end in g.edge_ends())
    return networkit.GraphFromCoo((g.weights, ends), n=g.num_vertices, weighted=True)


def _networkit_search(source: int, g: pg.Graph) -> Job:
    is_plain = g.weights is None
    graph = to_networkit(g) if is_plain else _with_lengths(g)
    method = networkit.distance.BFS if is_plain else networkit.distance.Dijkstra
    return lambda: method(graph, source, storePaths=False).run()


def _ours(g: pg.Graph, pairs: list[list[int]]) -> Job:
    find = partial(pg.shortest_path, g, weighted=g.weights is not None)
    return lambda: [find(*pair) for pair in pairs]


def _networkit(g: pg.Graph, pairs: list[list[int]]) -> Job:
    if g.weights is None:
        graph, method = to_networkit(g), networkit.distance.BidirectionalBFS
    else:
        graph, method = _with_lengths(g), networkit.distance.BidirectionalDijkstra

    def find(source: int, target: int) -> list[int]:
        search = method(graph, source, target)  # one that is run again can fail
        search.run()
        return search.getPath()

    return lambda: [find(*pair) for pair in pairs]


def _igraph(g: pg.Graph, pairs: list[list[int]]) -> Job:
    graph = igraph.Graph(g.num_vertices, np.transpose(g.edge_ends()))
    weights = None if g.weights is None else g.weights.tolist()
    return lambda: [graph.get_shortest_path(*pair, weights=weights) for pair in pairs]
