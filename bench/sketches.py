"""What sketches cost and how wrong they are, for the Jaccard similarity of every edge."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import matplotlib.figure
import numpy as np
from matplotlib.ticker import LogLocator

import pggpu as pg
from bench.figures import SPEED, Figure, Table
from bench.graphs import GENERATED, LARGE, grid
from bench.measure import Bench, on
from bench.stopwatch import race
from pggpu.sketches.settings import KINDS

_BUDGETS = (0.0625, 0.125, 0.25, 0.5, 1.0)
_TARGETS = {("bbit", "kron18"): 8, ("bloom", "kron18"): 8}  # multiples of the exact method's speed


def quiet_sketch(g: pg.Graph, kind: str = "auto", **options: Any) -> pg.Sketch:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* no better than a constant guess")  # tables show that
        return pg.sketch(g, kind, **options)


def _measure(g: pg.Graph, truth: np.ndarray, kind: str, **options: Any) -> tuple[float, float]:
    """Return the seconds to build and use a sketch, and its mean error."""
    scores = [None]

    def score(g: pg.Graph) -> None:
        scores[0] = pg.similarity(quiet_sketch(g, kind, **options))

    return race(on(g, score))[0], abs(scores[0] - truth).mean()


def speed(bench: Bench) -> Iterator[Figure]:
    default = Table("The default sketch")
    speeds = Table("Each kind's speed, against our exact method", "Kind")
    errors = Table("Each kind's mean error", "Kind")
    clustering = Table("Clustering coefficients by the default sketch")
    for name, g in bench.large(*LARGE).items():
        truth, (exact,) = pg.similarity(g), race(on(g, pg.similarity))
        constant = abs(truth - np.median(truth)).mean()
        seconds, error = _measure(g, truth, "auto")
        chosen = quiet_sketch(g)
        yield default.cell(name, "Chose", f"`{chosen.kind}`")
        target = 2.5 if name in GENERATED else 0.84
        yield from default.race(name, seconds, {"Exact": exact}, at_least=target)
        yield default.cell(name, "Mean error", error, at_most=min(0.01, 0.4 * truth.mean()))
        if not truth.any():  # the two ends of a two-sided graph's edge share nothing
            continue
        for kind in KINDS:
            seconds, error = _measure(g, truth, kind)
            target = _TARGETS.get((kind, name))
            yield speeds.cell(f"`{kind}`", name, exact / seconds, SPEED, at_least=target)
            yield errors.cell(f"`{kind}`", name, error, is_bad=bool(error >= constant))
        yield errors.cell("Answering 0", name, truth.mean())
        yield errors.cell("The best constant", name, constant)

        seconds, exact = race(
            on(g, lambda g: pg.clustering_coefficient(quiet_sketch(g))),
            on(g, pg.clustering_coefficient),
        )
        yield from clustering.race(name, seconds, {"Exact": exact})
        truth, found = (pg.clustering_coefficient(x)[g.degrees > 1] for x in (g, chosen))
        yield clustering.cell(name, "Mean error", abs(found - truth).mean())


def _unsuited(m: int) -> Iterator[tuple[str, pg.Graph]]:
    """Graphs of about m edges on which the exact method is quick, or a sketch is poor."""
    random, build = np.random.default_rng(0), partial(pg.Graph.from_edges, device="cpu")
    n = m // 200
    ring, members = np.arange(n).repeat(200), random.integers(0, m // 10, 2 * m)
    yield "grid", grid(int((m / 2) ** 0.5))
    yield "ring, degree 400", build(ring, (ring + np.tile(np.arange(1, 201), n)) % n)
    yield "random, degree 100", build(*random.integers(0, m // 50, (2, m)))
    yield "groups of 50", build(members, members // 50 * 50 + random.integers(0, 50, len(members)))
    yield "star", build(np.zeros(m, int), np.arange(1, m + 1))
    yield "clique", build(*np.triu_indices(int((2 * m) ** 0.5), 1))


def unsuited(bench: Bench) -> Iterator[Figure]:
    table = Table("The default sketch, on graphs that do not suit one")
    for name, g in _unsuited(bench.size(1_100_000, 2000)):
        times = race(on(g, lambda g: pg.similarity(quiet_sketch(g))), on(g, pg.similarity))
        yield table.cell(name, "Chose", f"`{quiet_sketch(g).kind}`")
        yield from table.race(name, times[0], {"Exact": times[1]}, at_least=0.84)


def chart(bench: Bench) -> Iterator[Figure]:
    """It draws sketches.png, and has no table."""
    graphs = bench.large("fb2", "words") or bench.large("kron18")
    figure = matplotlib.figure.Figure(figsize=(11, 4.8), layout="constrained")
    for (name, g), panel in zip(graphs.items(), figure.subplots(1, 2), strict=False):
        truth, (exact_seconds,) = pg.similarity(g), race(on(g, pg.similarity))
        for kind in KINDS:
            budgets = _BUDGETS if kind in ("hybrid", "bbit", "bloom") else _BUDGETS[:3]
            points = [_measure(g, truth, kind, budget=budget) for budget in budgets]
            panel.plot(*np.transpose(points), "o-", markersize=4, label=kind)
        seconds, error = _measure(g, truth, "auto")
        panel.plot(seconds, error, "kD", markersize=8, label="auto, the default")
        panel.plot(exact_seconds, 0, "k*", markersize=16, label="exact", clip_on=False)
        panel.axhline(truth.mean(), color="grey", linestyle=":", label="answering 0")
        panel.set(title=name, xscale="log", xlabel="CPU seconds, with the build")
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        panel.set_yscale("symlog", linthresh=0.001, linscale=0.4)
        panel.yaxis.set(major_formatter="{x:g}")
        panel.set_ylim(bottom=0)
    figure.axes[0].set_ylabel("mean absolute error")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center")
    figure.suptitle("Jaccard of every edge. Along each line the budget doubles, from 1/16")
    figure.savefig(bench.cache / "sketches.png", dpi=90)
    return iter(())
