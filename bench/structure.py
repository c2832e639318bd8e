"""Communities, cores and forests, against NetworKit, igraph and SciPy."""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import Any

import igraph
import networkit
import numpy as np
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

import pggpu as pg
from bench import versus
from bench.figures import Figure, Table
from bench.graphs import GENERATED, USUAL
from bench.measure import LIMIT_SECONDS, Bench, in_networkit, on
from bench.stopwatch import Job, limited
from bench.versus import BASELINE


def _igraph_leiden(g: pg.Graph) -> Job:
    graph = igraph.Graph(g.num_vertices, np.transpose(g.edge_ends()))
    return partial(graph.community_leiden, "modularity")


def communities(bench: Bench) -> Iterator[Figure]:
    table, quality = Table("Leiden communities"), Table("Modularity, as a share of the best")
    peer = in_networkit(networkit.community.ParallelLeiden)
    for name, g in (bench.small("facebook") | bench.large(*USUAL)).items():
        score = partial(pg.modularity, g)
        runs = {
            "pggpu": limited(partial(on, g, pg.communities), LIMIT_SECONDS, score),
            "NetworKit": limited(
                partial(peer, g),
                LIMIT_SECONDS,
                lambda done, score=score: score(np.array(done.getPartition().getVector())),
            ),
            "igraph": limited(partial(_igraph_leiden, g), LIMIT_SECONDS, attrgetter("modularity")),
        }
        times = {title: run.seconds for title, run in runs.items()}
        target = 2 if name in GENERATED else None
        yield from table.race(name, times.pop("pggpu"), times, LIMIT_SECONDS, target)
        best = max(run.answer or 0 for run in runs.values())
        for title, (_, modularity) in runs.items():
            if modularity is not None:
                least = 99 if title == "pggpu" else None
                yield quality.cell(name, title, 100 * modularity / best, "%", at_least=least)


def cores(bench: Bench) -> Iterator[Figure]:
    table = Table("Core numbers")
    peers = {"NetworKit": in_networkit(networkit.centrality.CoreDecomposition)}
    for name, g in bench.large(*USUAL).items():
        target = 2 if name in GENERATED else None
        yield from bench.compare(table, name, g, pg.core_numbers, peers, target)


def _scipy_strong(g: pg.Graph) -> Job:
    return partial(connected_components, g.to_scipy(), connection="strong")


def _one_way(g: pg.Graph) -> pg.Graph:
    ends = np.random.default_rng(0).permuted(g.edge_ends(), axis=0)
    return pg.Graph.from_edges(*ends, directed=True, device="cpu")


def _scipy_forest(g: pg.Graph) -> Job:
    return partial(minimum_spanning_tree, g.to_scipy())


def forests(bench: Bench) -> Iterator[Figure]:
    table, peers = Table("Minimum spanning forests, of random weights"), {"SciPy": _scipy_forest}
    for name, plain in bench.large("web", "words", "roads").items():
        weights = np.random.default_rng(0).uniform(1, 2, plain.num_edges)
        g = pg.Graph.from_edges(*plain.edge_ends(), weights, device="cpu")
        total = pg.spanning_forest(g).weights.sum()

        def agrees(theirs: Any, total: float = total) -> bool:
            return bool(np.isclose(theirs.sum(), total, rtol=1e-12))

        yield from bench.compare(table, name, g, pg.spanning_forest, peers, agrees=agrees)


def components(bench: Bench) -> Iterator[Figure]:
    table = Table("Connected components")
    peers = {"NetworKit": in_networkit(networkit.components.ParallelConnectedComponents)}
    for name, g in bench.large("web", "words", "roads").items():
        yield from bench.compare(table, name, g, pg.connected_components, peers)

    table, peers = Table("Strong components"), {"SciPy": _scipy_strong}
    graphs = {name: _one_way(g) for name, g in bench.large("kron18", "words").items()}
    for name, g in (bench.directed("web", "slashdot") | graphs).items():
        find = partial(pg.connected_components, strong=True)
        count = find(g).max() + 1
        yield from bench.compare(
            table, name, g, find, peers, agrees=lambda theirs, count=count: theirs[0] == count
        )

    table = Table(f"Against {BASELINE}", "Job", in_manual=False)
    targets = {"components-web": 2, "components-words": 2, "triangles-roads": 3}
    for job, then, now in versus.against(BASELINE, list(targets), bench):
        yield from table.race(job, now, {BASELINE: then}, at_least=targets[job])
