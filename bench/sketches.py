"""What sketches cost and how wrong they are, for the Jaccard similarity of every edge."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import pggpu as pg
from bench.measure import SOCIAL, Bench, Result, race
from pggpu.mining.clustering import alike
from pggpu.support.estimate import normal_quantile

KINDS = ("bloom", "khash", "onehash", "adaptive")
_BUDGETS = (0.0625, 0.125, 0.25, 0.5)
_CHART = Path(__file__).with_name("sketches.png")


def accuracy(bench: Bench) -> Iterator[Result]:
    for name, g in (bench.public(*SOCIAL) | bench.large).items():
        truth, sketches = pg.similarity(g), {kind: pg.sketch(g, kind) for kind in KINDS}
        sample = slice(None, None, g.num_edges // 200_000 + 1)
        pairs = g.edges()[sample]
        errors = {
            k: abs(pg.similarity(s, pairs) - truth[sample]).mean() for k, s in sketches.items()
        }
        adaptive, best = errors.pop("adaptive"), min(errors, key=errors.__getitem__)
        what = f"Jaccard error: adaptive {adaptive:.4f} over {best} {errors[best]:.4f}"
        yield Result(what, name, adaptive / errors[best], "×", at_most=0.5)

        threshold, z = float(np.median(truth)), normal_quantile(0.99)
        ends = [end[sample].copy() for end in g.edge_ends()]
        decided = (alike(sketch, "jaccard", *ends, threshold, z) for sketch in sketches.values())
        least = min((kept == (truth[sample] > threshold)).mean() for kept in decided)
        yield Result("refined edges decided rightly, worst kind", name, 100 * least, "%", 99)


def chart(bench: Bench) -> Iterator[Result]:
    graphs = dict(list(bench.large.items())[:2])
    figure = Figure(figsize=(10, 7), layout="constrained")
    for (name, g), (by_time, by_memory) in zip(
        graphs.items(), figure.subplots(2, 2, sharey="row"), strict=True
    ):
        truth, (exact_seconds,) = pg.similarity(g), race(partial(pg.similarity, g))
        for kind in KINDS:
            points = [_measure(g, kind, budget, truth) for budget in _BUDGETS]
            seconds, megabytes, errors = np.transpose(points)
            by_time.plot(seconds, errors, "o-", label=kind)
            by_memory.plot(megabytes, errors, "o-")
            cpu = float(seconds[_BUDGETS.index(0.25)])
            what = f"{kind} at 0.25, built and used, against exact"
            yield Result(
                what, name, exact_seconds / cpu, cpu_seconds=cpu, peer_seconds=exact_seconds
            )
        by_time.plot(exact_seconds, 0, "k*", markersize=14, label="exact", clip_on=False)
        by_memory.plot(8e-6 * (g.num_vertices + g.num_edges), 0, "k*", markersize=14, clip_on=False)
        by_time.set(
            xscale="log",
            xlabel="CPU seconds, with the build",
            ylabel=f"{name}: mean absolute error",
        )
        by_memory.set(xscale="log", xlabel="MB of sketch; for exact, of the graph")
        for panel in (by_time, by_memory):
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            panel.xaxis.set(major_formatter="{x:g}", minor_formatter="")
        by_time.set_yscale("symlog", linthresh=0.001)
        by_time.set_ylim(bottom=0)
    figure.axes[0].legend()
    figure.suptitle(f"Jaccard of every edge, at budgets {', '.join(map(str, _BUDGETS))}")
    figure.savefig(_CHART, dpi=90)


def _measure(
    g: pg.Graph, kind: str, budget: float, truth: np.ndarray
) -> tuple[float, float, float]:
    (seconds,) = race(lambda: pg.similarity(pg.sketch(g, kind, budget=budget)), rounds=2)
    sketch = pg.sketch(g, kind, budget=budget)
    sample = slice(None, None, 16)
    error = abs(pg.similarity(sketch, g.edges()[sample]) - truth[sample]).mean()
    return seconds, sketch.nbytes / 1e6, error
