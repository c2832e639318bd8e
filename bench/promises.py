"""Whether estimates keep their word: worst errors, false pairs, and intervals that cover."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import pggpu as pg
from bench import versus
from bench.figures import Figure, Table
from bench.graphs import REAL
from bench.measure import Bench
from bench.sketches import quiet_sketch
from bench.stopwatch import timed
from bench.triangles import METHODS
from bench.versus import BASELINE
from pggpu.similarities.clustering import Judge
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.sketches.settings import KINDS
from pggpu.support.estimate import normal_quantile


def worst_edge(bench: Bench) -> Iterator[Figure]:
    table, graphs = Table("The default sketch, over 20 seeds"), bench.large(*REAL)
    for name, g in graphs.items():
        truth, kinds, means, worst = pg.similarity(g), set(), [], []
        for seed in range(bench.size(20, 2)):
            sketch = quiet_sketch(g, seed=seed)
            errors = abs(pg.similarity(sketch) - truth)
            kinds.add(f"`{sketch.kind}`")
            means.append(errors.mean())
            worst.append(errors.max())
        yield table.cell(name, "Chose", " or ".join(sorted(kinds)))
        yield table.cell(name, "Worst mean error", max(means))
        yield table.cell(name, "Worst error of any edge", max(worst), at_most=0.3)

    table = Table(f"The default sketch, built and used, against {BASELINE}", in_manual=False)
    jobs = [f"default-sketch-{name}" for name in graphs]
    for job, then, now in versus.against(BASELINE, jobs, bench):
        name = job.rpartition("-")[2]
        yield from table.race(name, now, {BASELINE: then}, at_least=0.8)


def false_pairs(bench: Bench) -> Iterator[Figure]:
    """Set n + i is a copy of set i, and no other two sets share a member."""
    n, copies = bench.size((10**6, 1000), (2000, 20))
    random = np.random.default_rng(0)
    owners = np.arange(n).repeat(random.integers(1, 6, n))
    edges = np.c_[owners, random.permutation(len(owners))]
    edges = random.permutation(np.r_[edges, edges[owners < copies] + [n, 0]])

    def search() -> np.ndarray:
        sketch = pg.sketch_stream(np.array_split(edges, 4), bipartite=True, device="cpu")
        return pg.similar_pairs(sketch, 0.5)[0]

    with warnings.catch_warnings(record=True) as warned:
        seconds, pairs = timed(search)
    found = int(np.count_nonzero((abs(pairs[:, 0] - pairs[:, 1]) == n) & (pairs.min(1) < copies)))
    table, column = Table("Pairs of Jaccard ≥ 0.5 among disjoint sets", "Measure"), f"{n:,} sets"
    yield table.cell("False pairs", column, len(pairs) - found, at_most=1)
    yield table.cell("Copies planted", column, copies)
    yield table.cell("Copies found", column, found, at_least=0.95 * copies)
    yield table.cell("Warnings", column, sum(each.category is pg.GraphWarning for each in warned))
    yield table.cell("Sketching and searching", column, seconds, " s")


def sketch_errors(bench: Bench) -> Iterator[Figure]:
    table = Table("Worst mean error of any kind, on any small public graph", "Asked for")
    truths = [(g, pg.similarity(g)) for g in bench.small(*bench.expected).values()]
    for error in (0.02, 0.005) if truths else ():
        worst = max(
            abs(pg.similarity(quiet_sketch(g, kind, error=error)) - truth).mean()
            for g, truth in truths
            for kind in ("auto", *KINDS)
        )
        yield table.cell(f"`error={error}`", "Measured", worst, at_most=error)

    coverage = Table("Seeds whose 95% interval held the score, for the worst edge", "Kind")
    refined = Table("Edges that refined clustering decides rightly, with the worst kind")
    for name, g in bench.small("facebook", "wiki-Vote").items():
        pairs, seeds = g.edges()[:: 1 + g.num_edges // 500], range(bench.size(200, 2))
        makers = {f"`{k}`": partial(quiet_sketch, g, k) for k in ("hybrid", "bbit", "bloom")}
        makers["`bbit`, streamed"] = partial(pg.sketch_stream, [g.edges()], device="cpu")
        truth = pg.similarity(g, pairs)
        for kind, make in makers.items():
            runs = [pg.similarity(make(seed=seed), pairs, intervals=True) for seed in seeds]
            _, low, high = np.transpose([tuple(run) for run in runs], (1, 0, 2))
            least = ((low <= truth + 1e-9) & (truth <= high + 1e-9)).mean(axis=0).min()
            yield coverage.cell(kind, name, 100 * least, "%", at_least=90)
        truth, z = pg.similarity(g), normal_quantile(0.99)
        threshold = float(np.median(truth))
        judges = (
            Judge(Neighborhoods.of(quiet_sketch(g, kind)), "jaccard", threshold, z)
            for kind in KINDS
        )
        least = min((each.passes(*g.edge_ends()) == (truth > threshold)).mean() for each in judges)
        yield refined.cell(name, "Share", 100 * least, "%", at_least=99)


def triangle_coverage(bench: Bench) -> Iterator[Figure]:
    table = Table("Seeds whose 95% interval held the count", "Method")
    kron12 = pg.kronecker_graph(bench.size(12, 6), device="cpu")
    for name, g in (bench.small("4elt", "power") | {"kron12": kron12}).items():
        truth, seeds = pg.count_triangles(g), range(bench.size(200, 2))
        for method in METHODS:
            found = [pg.estimate_triangles(g, method, seed=seed) for seed in seeds]
            share = 100 * np.mean([each.low <= truth <= each.high for each in found])
            yield table.cell(f"`{method}`", name, share, "%", at_least=90)


def distance_sketches(bench: Bench) -> Iterator[Figure]:
    table = Table("Sizes of balls, at k = 16", "Sketch")
    g, k = pg.kronecker_graph(10, 4, directed=True, device="cpu"), 16
    exact, seeds = pg.distance_sketch(g, g.num_vertices), range(bench.size(1000, 3))
    estimates = {
        "Reachability": (np.inf, lambda s: pg.reachability_sketch(g, k, seed=s).sizes(), k - 2),
        "All distances": (4, lambda s: pg.distance_sketch(g, k, seed=s).ball_sizes(4), 2 * (k - 1)),
    }
    for row, (radius, estimate, inverse_variance) in estimates.items():
        truth = exact.ball_sizes(radius)
        errors = np.array([estimate(seed) / truth - 1 for seed in seeds])[:, truth > 10 * k]
        ratio = np.sqrt(np.mean(errors**2) * inverse_variance)
        yield table.cell(row, "Error over its stated bound", ratio, at_most=1.1)
        yield table.cell(row, "Bias", 100 * errors.mean(), "%")
        doubt = errors.mean(axis=1).std() / np.sqrt(len(seeds))
        yield table.cell(row, "Standard error of the bias", 100 * doubt, "%")
