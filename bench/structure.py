"""Communities, cores, trusses and strong components, against NetworKit and igraph."""

import statistics
from collections.abc import Iterator
from functools import partial

import igraph
import networkit
import numpy as np

import pggpu as pg
from bench.measure import Bench, Result, race, to_networkit

_SEEDS = 3


def _large(bench: Bench) -> dict[str, pg.Graph]:
    return {name: g for name, g in bench.large.items() if name in ("fb2", "kron18")}


def communities(bench: Bench) -> Iterator[Result]:
    for name, g in (bench.public("facebook_edges.csv") | _large(bench)).items():
        theirs = igraph.Graph(g.num_vertices, np.transpose(g.edge_ends()))
        best = statistics.mean(
            theirs.community_leiden("modularity").modularity for _ in range(_SEEDS)
        )
        ours = statistics.mean(
            pg.modularity(g, pg.communities(g, seed=seed)) for seed in range(_SEEDS)
        )
        yield Result("modularity, as a share of igraph's", name, 100 * ours / best, "%", 99)
        peer = partial(
            lambda graph: networkit.community.ParallelLeiden(graph).run(), to_networkit(g)
        )
        target = 2 if name in bench.large else None
        yield bench.compare(
            "Leiden, against NetworKit", name, g, pg.communities, peer, at_least=target
        )


def cores(bench: Bench) -> Iterator[Result]:
    for name, g in _large(bench).items():
        peer = partial(
            lambda graph: networkit.centrality.CoreDecomposition(graph).run(), to_networkit(g)
        )
        yield bench.compare("cores, against NetworKit", name, g, pg.core_numbers, peer, at_least=2)
    g = bench.large["kron18"]
    trusses, triangles = race(partial(pg.truss_numbers, g), partial(pg.count_triangles, g))
    yield Result(
        "trusses, in triangle counts",
        "kron18",
        trusses / triangles,
        "×",
        None,
        60,
        trusses,
        triangles,
    )


def strong_components(bench: Bench) -> Iterator[Result]:
    for name, closing in (("path", 0), ("cycle", 1)):
        graphs = (
            pg.Graph.from_edges(
                np.arange(n - 1 + closing),
                np.arange(1, n + closing) % n,
                directed=True,
                device="cpu",
            )
            for n in (10**6, 10**7)
        )
        short, long = race(*(partial(pg.connected_components, g, strong=True) for g in graphs))
        yield Result(
            "strong components of 10M vertices, against 1M",
            name,
            long / short,
            "×",
            None,
            15,
            long,
            short,
        )
