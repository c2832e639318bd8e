"""Graphs that are never held whole: in one pass, and on a cluster."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow
import pyarrow.csv
import pyarrow.parquet

import pggpu as pg
from bench.figures import SPEED, Figure, Table
from bench.measure import Bench
from bench.stopwatch import apart, resident_bytes, timed
from pggpu.io.blocks import read_blocks
from pggpu.io.options import ReadOptions

_GROUP = 250


def write_edges(path: Path, batches: Iterable[np.ndarray]) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    with open(path, "wb") as file:
        for batch in batches:
            pyarrow.csv.write_csv(pyarrow.table(list(batch.T), names=["u", "v"]), file, options)


def _planted(n: int, batches: int) -> Iterator[np.ndarray]:
    """Batches of n random edges inside groups, under shuffled labels."""
    random = np.random.default_rng(0)
    labels = random.permutation(n)
    for _ in range(batches):
        us = random.integers(0, n, n)
        yield labels[np.c_[us, us - us % _GROUP + random.integers(0, _GROUP, n)]]


def _cluster(path: Path) -> tuple[dict[str, float], int]:
    parsing, _ = timed(lambda: sum(1 for _ in read_blocks(path, None, ReadOptions(weights=False))))
    sketching, sketch = timed(lambda: pg.sketch_stream(path, size=128, device="cpu"))
    clustering, clusters = timed(lambda: pg.jarvis_patrick(sketch, 0.05, "jaccard", edges=path))
    failing, _ = timed(lambda: pg.jarvis_patrick(sketch, 0.9, "jaccard", edges=path))
    times = {"Parsing alone": parsing, "Sketching": sketching, "Clustering": clustering}
    return times | {"Clustering, where no edge passes": failing}, int(clusters.max()) + 1


def _triangles(path: Path, most: int) -> Any:
    return pg.estimate_triangles_stream(path, max_edges=most, device="cpu")


def _sparsify(n: int, size: int, count: int) -> int:
    random = np.random.default_rng(0)
    batches = (random.integers(0, n, (size, 2)) for _ in range(count))
    return pg.sparsify_stream(batches, 0.5, device="cpu").num_edges


def _watched(threads: int, job: Callable[[], Any]) -> tuple[float, Any, float]:
    pg.set_num_threads(threads)
    pg.count_triangles(pg.kronecker_graph(4, device="cpu"))  # starts numba
    return *timed(job), resident_bytes() / 1e9


def one_pass(bench: Bench) -> Iterator[Figure]:
    """Each job has a process of its own, for its peak memory."""
    run, path = partial(apart, _watched, bench.threads), bench.cache / "stream.txt"
    table, n = Table("Clustering a file", "Measure"), bench.size(10**6, 1000)
    for batches in (20, 40):
        write_edges(path, _planted(n, batches))
        column, (_, (times, clusters), peak) = (
            f"{n * batches:,} edges",
            run(partial(_cluster, path)),
        )
        for row, seconds in times.items():
            yield table.cell(row, column, seconds, " s")
        yield table.cell("Groups planted", column, n // _GROUP)
        yield table.cell("Clusters found", column, clusters)
        yield table.cell("Peak memory", column, peak, " GB", at_most=0.8)

    g = pg.kronecker_graph(bench.size(20, 9), device="cpu")
    write_edges(path, np.array_split(g.edges(), 16))
    truth, table = pg.count_triangles(g), Table("Triangles from a tenth of a file's edges")
    seconds, estimate, peak = run(partial(_triangles, path, g.num_edges // 10))
    yield table.cell("kron20", "Time", seconds, " s")
    yield table.cell("kron20", "Error", 100 * abs(estimate.value / truth - 1), "%")
    yield table.cell("kron20", "Half-width", 100 * (estimate.high - estimate.value) / truth, "%")
    yield table.cell("kron20", "Peak memory", peak, " GB")
    path.unlink()

    table = Table("Sparsifying random edges at ε = 0.5", "Edges")
    n, size = bench.size((10_000, 10**6), (100, 200))
    for count in (5, 10):
        row, (seconds, kept, peak) = f"{size * count:,}", run(partial(_sparsify, n, size, count))
        yield table.cell(row, "Kept", kept)
        yield table.cell(row, "Time", seconds, " s")
        yield table.cell(row, "Peak memory", peak, " GB", at_most=2)


def two_workers(bench: Bench) -> Iterator[Figure]:
    table, times = Table("From Parquet files, on workers of one thread", "Job"), {}
    dense = pg.densify(pg.kronecker_graph(bench.size(12, 6), device="cpu"), weights=False)
    jobs = {
        "Triangles of kron18": (
            pg.kronecker_graph(bench.size(18, 7), device="cpu"),
            pg.distributed.count_triangles,
        ),
        "Sparsifying kron12, densified by 2 steps": (
            dense,
            partial(pg.distributed.sparsify, num_edges=10 * dense.num_vertices),
        ),
    }
    for number, (g, _) in enumerate(jobs.values()):
        (folder := bench.cache / f"parts-{number}").mkdir()
        parts = np.array_split(np.random.default_rng(0).permutation(g.edges()), 8)
        for i, part in enumerate(parts):
            columns = {"source": part[:, 0], "target": part[:, 1]}
            pyarrow.parquet.write_table(pyarrow.table(columns), folder / f"{i}.parquet")
    for workers, column in ((1, "One worker"), (2, "Two workers")):
        with pg.distributed.local_client(workers) as client:
            for number, (row, (_, job)) in enumerate(jobs.items()):
                run = partial(
                    job, str(bench.cache / f"parts-{number}"), device="cpu", client=client
                )
                times[row, workers] = min(timed(run).seconds for _ in range(2))
                yield table.cell(row, column, times[row, workers], " s")
    for row in jobs:
        yield table.cell(row, "Speed", times[row, 1] / times[row, 2], SPEED, at_least=1.5)
