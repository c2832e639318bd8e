"""PageRank for one query and for many, and the community that it finds around a vertex."""

from collections.abc import Iterator
from functools import partial

import networkit
import numpy as np

import pggpu as pg
from bench import versus
from bench.figures import SPEED, Figure, Table
from bench.measure import Bench, to_networkit
from bench.stopwatch import Job, limited, race
from bench.versus import BASELINE

_QUERIES, _SEEDS = 16, 20
_BLOCKS = [(2000, 50), (100, 1000)]  # how many, and of how many vertices


def pagerank(bench: Bench) -> Iterator[Figure]:
    graphs = bench.large("web", "words", "roads")
    table = Table(f"PageRank, against {BASELINE}", in_manual=False)
    for job, then, now in versus.against(BASELINE, [f"pagerank-{n}" for n in graphs], bench):
        name = job.rpartition("-")[2]
        yield from table.race(name, now, {BASELINE: then}, at_least=None if name == "words" else 2)

    table = Table(f"Personalised PageRank of {_QUERIES} vertices")
    for name, g in graphs.items():
        queries = [{v: 1} for v in np.random.default_rng(0).choice(g.vertices, _QUERIES).tolist()]
        rank = partial(pg.pagerank, g)
        together, apart = race(
            partial(rank, personalization=queries),
            lambda rank=rank, queries=queries: [rank(personalization=each) for each in queries],
        )
        yield table.cell(name, "Together", together, " s")
        yield table.cell(name, "One by one", apart, " s")
        yield table.cell(name, "Speed", apart / together, SPEED)


def _planted(blocks: int, size: int) -> pg.Graph:
    """A vertex has about 16 neighbours in its block, and 4 elsewhere."""
    random, n = np.random.default_rng(0), blocks * size
    us, others = random.integers(0, n, (2, 10 * n))
    vs = np.where(random.random(len(us)) < 0.8, us - us % size + others % size, others)
    return pg.Graph.from_edges(us[us != vs], vs[us != vs], num_vertices=n, device="cpu")


def _in_pggpu(g: pg.Graph, seeds: list[int]) -> Job:
    return lambda: [pg.local_community(g, v) for v in seeds]


def _in_networkit(g: pg.Graph, seeds: list[int]) -> Job:
    nibble = networkit.scd.PageRankNibble(graph := to_networkit(g), 0.1, 1e-4)
    return lambda graph=graph: [np.array(list(nibble.expandOneCommunity(v))) for v in seeds]


def local_communities(bench: Bench) -> Iterator[Figure]:
    times = Table(f"The communities of {_SEEDS} vertices, among planted blocks", "Block size")
    quality = Table("Their mean F1 score", "Block size")
    for blocks, size in _BLOCKS:
        g, row = _planted(bench.size(blocks, 3), size), f"{size:,}"
        seeds = np.random.default_rng(0).choice(g.num_vertices, _SEEDS).tolist()
        runs = {
            title: limited(partial(side, g, seeds), 60, list)
            for title, side in {"pggpu": _in_pggpu, "NetworKit": _in_networkit}.items()
        }
        seconds = {title: run.seconds for title, run in runs.items()}
        yield from times.race(row, seconds.pop("pggpu"), seconds)
        for title, (_, found) in runs.items():
            scores = [
                2 * (members // size == v // size).sum() / (len(members) + size)
                for v, members in zip(seeds, found, strict=True)
            ]
            yield quality.cell(row, title, np.mean(scores))
