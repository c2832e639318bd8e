"""Questions about a few vertices of a large graph."""

from collections.abc import Iterator
from functools import partial

import igraph
import networkit
import numpy as np

import pggpu as pg
from bench import versus
from bench.figures import Figure, Table
from bench.measure import Bench, to_networkit
from bench.stopwatch import Job, limited
from bench.versus import BASELINE

_QUESTIONS, _PEER_SECONDS = 50, 10


def _in_pggpu(g: pg.Graph, vertices: list[int]) -> Job:
    labels = g.vertices[vertices]
    return lambda: [g.subgraph(g.neighbors(v)).num_edges for v in labels]


def _in_networkit(g: pg.Graph, vertices: list[int]) -> Job:
    graph, part = to_networkit(g), partial(networkit.graphtools.subgraphFromNodes, compact=True)
    return lambda: [part(graph, list(graph.iterNeighbors(v))).numberOfEdges() for v in vertices]


def _in_igraph(g: pg.Graph, vertices: list[int]) -> Job:
    graph = igraph.Graph(g.num_vertices, np.transpose(g.edge_ends()))
    return lambda: [graph.induced_subgraph(graph.neighbors(v)).ecount() for v in vertices]


def small_subgraphs(bench: Bench) -> Iterator[Figure]:
    graphs, sides = bench.large("web", "words"), {"NetworKit": _in_networkit, "igraph": _in_igraph}
    table = Table(f"The subgraphs of {_QUESTIONS} random vertices' neighbours")
    for name, g in graphs.items():
        vertices = np.random.default_rng(0).choice(g.num_vertices, _QUESTIONS).tolist()
        expected, seconds = _in_pggpu(g, vertices)(), {}
        for title, side in ({"pggpu": _in_pggpu} | sides).items():
            seconds[title], found = limited(partial(side, g, vertices), _PEER_SECONDS, list)
            assert found in (expected, None), f"{title} has another answer on {name}"
        yield from table.race(name, seconds.pop("pggpu"), seconds, _PEER_SECONDS)

    table = Table(f"The same, against {BASELINE}", in_manual=False)
    for job, then, now in versus.against(BASELINE, [f"subgraphs-{n}" for n in graphs], bench):
        yield from table.race(job.rpartition("-")[2], now, {BASELINE: then}, at_least=100)
