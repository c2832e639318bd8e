"""Kronecker scales 22 and 26: 64 million edges, and a billion."""

import shutil
from collections.abc import Iterator
from functools import partial

import pggpu as pg
from bench.figures import SPEED, Figure, Table
from bench.measure import Bench, on
from bench.stopwatch import race, resident_bytes, timed
from pggpu.backends import get_backend, memory

_BATCH = 1 << 22
_BILLION_BYTES = 20e9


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
    yield memory.cell("Building and counting triangles", "Bytes an edge", peak, at_most=24)


def kronecker_26(bench: Bench) -> Iterator[Figure]:
    """One process does all the jobs in turn, so each peak is the greatest so far."""
    scale, draw = bench.size(26, 10), get_backend("cpu").kronecker.draw_edges
    if not bench.rehearsal and memory.host_memory() < _BILLION_BYTES:
        raise MemoryError("this section needs a machine with 20 GB")

    def build(scale: int) -> pg.Graph:
        size = min(_BATCH, 16 << scale)

        def batches() -> Iterator[tuple]:
            return (draw(scale, size, 1, first) for first in range(0, 16 << scale, size))

        return pg.Graph.from_batches(batches, num_vertices=1 << scale, device="cpu")

    jobs = {
        "Exact triangles": pg.count_triangles,
        "Components": pg.connected_components,
        "Clusters by the default sketch": lambda g: pg.jarvis_patrick(pg.sketch(g), 0.1, "jaccard"),
    }
    g = build(bench.size(20, 8))
    for job in jobs.values():
        job(g)  # compiles
    building, g = timed(lambda: build(scale))
    table = Table(f"kron26, of {g.num_edges:,} edges", "Job")

    def figures(row: str, seconds: float) -> Iterator[Figure]:
        yield table.cell(row, "Time", seconds, " s")
        peak = resident_bytes() / 1e9
        yield table.cell(row, "Peak memory so far", peak, " GB", at_most=_BILLION_BYTES / 1e9)

    yield from figures("Drawing twice, and building from batches", building)
    for row, job in jobs.items():
        yield from figures(row, timed(on(g, job)).seconds)
    path = bench.cache / "kron26.pggpu"
    if shutil.disk_usage(bench.cache).free > 12 * g.num_edges:
        yield from figures(
            "Saving it as mappable", timed(partial(pg.save, g, path, mappable=True)).seconds
        )
        del g
        yield from figures(
            "Mapping and checking it", timed(partial(pg.load, path, mmap=True)).seconds
        )
        path.unlink()
