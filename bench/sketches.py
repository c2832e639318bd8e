"""What sketches cost and how wrong they are, for the Jaccard similarity of every edge."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import pggpu as pg
from bench.measure import SOCIAL, Bench, Result, grid, race
from pggpu.similarities.clustering import Judge
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.sketches.settings import KINDS
from pggpu.support.estimate import normal_quantile

_BUDGETS = (0.0625, 0.125, 0.25, 0.5, 1.0)
_CHART = Path(__file__).with_name("sketches.png")
_TARGETS = {  # multiples of the exact method's speed
    "auto": {"fb2": 2.5, "kron18": 2.5, "kron15d": 2.5, "kron22": 6},
    "bbit": {"kron18": 8, "kron22": 25},
    "bloom": {"kron18": 8},
}


def _sketch(g: pg.Graph, kind: str = "auto", **options: Any) -> pg.Sketch:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* no better than a constant guess")  # tables show that
        return pg.sketch(g, kind, **options)


def _by_sketch(g: pg.Graph, kind: str = "auto", **options: Any) -> np.ndarray:
    return pg.similarity(_sketch(g, kind, **options))


def _against_exact(name: str, g: pg.Graph, kinds: tuple[str, ...]) -> Iterator[Result]:
    truth = pg.similarity(g)
    yield Result("Error of answering 0", name, truth.mean(), "")
    yield Result("Error of the best constant", name, abs(truth - np.median(truth)).mean(), "")
    exact, *times = race(partial(pg.similarity, g), *(partial(_by_sketch, g, k) for k in kinds))
    for kind, seconds in zip(kinds, times, strict=True):
        sketch, target = _sketch(g, kind), _TARGETS.get(kind, {}).get(name)
        what = f"{kind} ({sketch.kind} of size {sketch.size}), built and used, against exact"
        yield Result(what, name, exact / seconds, "×", target, None, seconds, exact)
        goal = round(min(0.01, 0.4 * truth.mean()), 5) if kind == "auto" else None
        yield Result("Its error", name, abs(pg.similarity(sketch) - truth).mean(), "", None, goal)


def speed(bench: Bench) -> Iterator[Result]:
    for name, g in bench.large.items():
        yield from _against_exact(name, g, ("auto", *KINDS))


def kronecker_22(bench: Bench) -> Iterator[Result]:
    g = pg.kronecker_graph(22, device="cpu")
    yield from _against_exact("kron22", g, ("auto", "hybrid", "bbit", "bloom"))


def _unpromising() -> Iterator[tuple[str, pg.Graph]]:
    """Graphs of over a million edges on which the exact method is quick, or a sketch is poor."""
    random, build = np.random.default_rng(0), partial(pg.Graph.from_edges, device="cpu")
    ring, members = np.arange(5000).repeat(200), random.integers(0, 100_000, 2_000_000)
    yield "grid", grid(750)
    yield "ring, degree 400", build(ring, (ring + np.tile(np.arange(1, 201), 5000)) % 5000)
    yield "random, degree 100", build(*random.integers(0, 22_000, (2, 1_100_000)))
    yield "groups of 50", build(members, members // 50 * 50 + random.integers(0, 50, len(members)))
    yield "star", build(np.zeros(10**6, int), np.arange(1, 10**6 + 1))
    yield "clique", build(*np.triu_indices(1500, 1))
    yield "kron19, edge factor 3", pg.kronecker_graph(19, 3, device="cpu")


def worst_cases(bench: Bench) -> Iterator[Result]:
    for name, g in _unpromising():
        what = f"auto ({pg.sketch(g).kind}), against exact"
        yield bench.compare(what, name, g, _by_sketch, partial(pg.similarity, g), at_least=0.84)


def vertex_triangles(bench: Bench) -> Iterator[Result]:
    for name, g in bench.large.items():
        what, exact = "Clustering coefficients by auto", partial(pg.clustering_coefficient, g)
        yield bench.compare(what, name, g, lambda g: pg.clustering_coefficient(pg.sketch(g)), exact)
        truth, found = (pg.clustering_coefficient(x)[g.degrees > 1] for x in (g, pg.sketch(g)))
        constant = abs(truth - np.median(truth)).mean()
        yield Result(
            f"Their error; the best constant's is {constant:.3f}",
            name,
            abs(found - truth).mean(),
            "",
        )


def promises(bench: Bench) -> Iterator[Result]:
    """Whether errors are met, intervals cover and refining decides rightly, on real graphs."""
    graphs = bench.public(*bench.expected)
    for error in (0.02, 0.005) if graphs else ():
        worst = max(
            abs(_by_sketch(g, kind, error=error) - pg.similarity(g)).mean()
            for g in graphs.values()
            for kind in ("auto", *KINDS)
        )
        yield Result(f"Worst error of any kind for error={error}", "public", worst, "", None, error)
    for name, g in bench.public(*SOCIAL).items():
        pairs, edges = g.edges()[:: g.num_edges // 500], [g.edges()]
        makers = {kind: partial(_sketch, g, kind) for kind in ("hybrid", "bbit", "bloom")}
        makers["streamed bbit"] = partial(pg.sketch_stream, edges, device="cpu")
        truth = pg.similarity(g, pairs)
        for kind, make in makers.items():
            runs = [pg.similarity(make(seed=seed), pairs, intervals=True) for seed in range(200)]
            _, low, high = np.transpose(runs, (1, 0, 2))
            least = ((low <= truth + 1e-9) & (truth <= high + 1e-9)).mean(axis=0).min()
            yield Result(f"{kind}: least coverage of an edge", name, 100 * least, "%", 90)
        truth, z = pg.similarity(g), normal_quantile(0.99)
        threshold = float(np.median(truth))
        judges = (
            Judge(Neighborhoods.of(_sketch(g, kind)), "jaccard", threshold, z) for kind in KINDS
        )
        least = min((each.passes(*g.edge_ends()) == (truth > threshold)).mean() for each in judges)
        yield Result("Refined edges decided rightly, worst kind", name, 100 * least, "%", 99)


def chart(bench: Bench) -> Iterator[Result]:
    graphs = dict(list(bench.large.items())[:2])
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    for (name, g), panel in zip(graphs.items(), figure.subplots(1, 2), strict=True):
        truth, (exact_seconds,) = pg.similarity(g), race(partial(pg.similarity, g))
        for kind in KINDS:
            budgets = _BUDGETS if kind in ("hybrid", "bbit", "bloom") else _BUDGETS[:3]
            points = [_measure(g, truth, kind, budget=budget) for budget in budgets]
            panel.plot(*np.transpose(points), "o-", markersize=4, label=kind)
        panel.plot(*_measure(g, truth, "auto"), "kD", markersize=8, label="auto, the default")
        panel.plot(exact_seconds, 0, "k*", markersize=16, label="exact", clip_on=False)
        panel.axhline(truth.mean(), color="grey", linestyle=":", label="answering 0")
        panel.set(title=name, xscale="log", xlabel="CPU seconds, with the build")
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        panel.set_yscale("symlog", linthresh=0.001, linscale=0.4)
        panel.yaxis.set(major_formatter="{x:g}")
        panel.set_ylim(bottom=0)
        yield Result("Exact, as charted", name, exact_seconds, " s")
    figure.axes[0].set_ylabel("mean absolute error")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle("Jaccard of every edge. Along each line the budget doubles, from 1/16")
    figure.savefig(_CHART, dpi=90)


def _measure(g: pg.Graph, truth: np.ndarray, kind: str, **options: Any) -> tuple[float, float]:
    job = partial(_by_sketch, g, kind, **options)
    return race(job, rounds=1)[0], abs(job() - truth).mean()
