"""Leiden against an earlier commit's, and from an initial partition against a fresh run."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

import numpy as np
import scipy.sparse

import pggpu as pg
from bench import versus
from bench.figures import Figure, Table
from bench.measure import Bench, on
from bench.stopwatch import race
from bench.versus import BASELINE

_NEW_EDGES = 100


def leiden(bench: Bench) -> Iterator[Figure]:
    yield from _speed(bench)
    yield from _mending(bench)


def _speed(bench: Bench) -> Iterator[Figure]:
    table, gains = Table(f"Leiden communities, against {BASELINE}", in_manual=False), []
    graphs = bench.large("web", "words", "roads")
    if not bench.rehearsal:
        graphs["kron20"] = pg.kronecker_graph(20, device="cpu")
    for job, then, now in versus.against(BASELINE, [f"communities-{n}" for n in graphs], bench):
        gains.append(then / now)
        name = job.rpartition("-")[2]
        yield from table.race(name, now, {BASELINE: then})
        old, new = (
            pg.modularity(graphs[name], np.load(bench.cache / f"{side}.npy"))
            for side in ("then", "now")
        )
        yield table.cell(name, "Share of its modularity", 100 * new / old, "%", at_least=99.8)
    yield table.cell("geometric mean", "Speed", geometric_mean(gains), "×", at_least=3)


def _mending(bench: Bench) -> Iterator[Figure]:
    table = Table(f"Communities after {_NEW_EDGES} new edges, from the old ones")
    for name, old in bench.large("web", "words", "roads").items():
        before, n = pg.communities(old), old.num_vertices
        added = np.random.default_rng(0).choice(n, (min(_NEW_EDGES, n // 2), 2), replace=False)
        g = pg.Graph.from_edges(*np.r_[old.edges(), added].T, num_vertices=n, device="cpu")
        mend = partial(pg.communities, initial=before)
        overlaps = scipy.sparse.csr_array((np.ones(n), (before, mend(g))))
        ours, fresh = race(on(g, mend), on(g, pg.communities), seconds=2)
        yield from table.race(name, ours, {"a fresh run": fresh}, at_least=2)
        yield table.cell(name, "Vertices that moved", 100 - 100 * overlaps.max(1).sum() / n, "%")
