"""Kronecker scale 22: 64 million edges."""

from collections.abc import Iterator

import pggpu as pg
from bench.figures import SPEED, Figure, Table
from bench.measure import Bench, on
from bench.stopwatch import race, resident_bytes, timed


def kronecker_22(bench: Bench) -> Iterator[Figure]:
    """Each long job runs once."""
    building, g = timed(lambda: pg.kronecker_graph(bench.size(22, 10), device="cpu"))
    table = Table(f"kron22, of {g.num_edges:,} edges", "Job")
    yield table.cell("Generating and building", "Time", building, " s")
    exact, count = timed(on(g, pg.count_triangles))
    peak = resident_bytes() / g.num_edges
    yield table.cell("Exact triangles", "Time", exact, " s")
    row, (seconds,) = "Estimated triangles", race(on(g, pg.estimate_triangles))
    yield table.cell(row, "Time", seconds, " s")
    yield table.cell(row, "Speed against exact", exact / seconds, SPEED, at_least=10)
    yield table.cell(row, "Error", 100 * abs(pg.estimate_triangles(g).value / count - 1), "%")

    exact, truth = timed(on(g, pg.similarity))
    yield table.cell("Jaccard of every edge", "Time", exact, " s")
    row = "The same by the default sketch"
    seconds, scores = timed(on(g, lambda g: pg.similarity(pg.sketch(g))))
    yield table.cell(row, "Time", seconds, " s")
    yield table.cell(row, "Speed against exact", exact / seconds, SPEED, at_least=6)
    yield table.cell(row, "Error", abs(scores - truth).mean(), at_most=0.01)
    del truth, scores

    seconds, _ = timed(on(g, lambda g: pg.distance_distribution(g, "hyperball")))
    yield table.cell("Distance distribution, by HyperBall", "Time", seconds, " s")
    memory = Table("The process's peak memory", "Job")
    yield memory.cell("Building and counting triangles", "Bytes an edge", peak, at_most=40)
