"""Whole commands, from the start of a process to a written file, against their Python calls."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pggpu as pg
from bench.checkout import ROOT
from bench.figures import Figure, Table
from bench.graphs import SMALL
from bench.measure import Bench
from bench.stopwatch import race, timed
from pggpu.io.vertex_tables import read_signals
from pggpu.report.findings import examine

_QUICK_FEATURES = (
    pg.vertex_triangles,
    pg.core_numbers,
    pg.connected_components,
    pg.communities,
    pg.pagerank,
)


def _signals(g: pg.Graph) -> np.ndarray:
    return np.random.default_rng(0).random((g.num_vertices, 4)).round(6)


def _read_signals(g: pg.Graph) -> np.ndarray:
    return np.stack([*read_signals("signals.csv", g.vertices.tolist()).values()], axis=1)


def _classes(g: pg.Graph) -> np.ndarray:
    return np.where(np.arange(g.num_vertices) % 100, -1, np.arange(g.num_vertices) % 3)


# Each command's words after the graph, and what it computes.
_COMMANDS: dict[str, Callable[[pg.Graph], Any]] = {
    "info": pg.connected_components,
    "report": lambda g: examine(g, 10, 0, False),
    "features -o out.csv": lambda g: [measure(g) for measure in _QUICK_FEATURES],
    "components -o out.csv": pg.connected_components,
    "cores -o out.csv": pg.core_numbers,
    "communities -o out.csv": pg.communities,
    "subgraph --largest -o out.csv": pg.Graph.largest_component,
    "triangles": pg.count_triangles,
    "cliques -k 4": lambda g: pg.count_cliques(g, 4),
    "sketch -o out.pggpu": pg.sketch,
    "similarity -o out.csv": pg.similarity,
    "similarity -o out.parquet": pg.similarity,
    "similarity --json": pg.similarity,
    "similar --threshold 0.7 -o out.csv": lambda g: pg.similar_pairs(g, 0.7),
    "cluster --measure jaccard --threshold 0.1 -o out.csv": (
        lambda g: pg.jarvis_patrick(g, 0.1, "jaccard")
    ),
    "links -o out.csv": pg.predict_links,
    "top-pairs -o out.csv": lambda g: pg.top_pairs(g, 100),
    "reach -o out.csv": lambda g: pg.reachability_sketch(g).sizes(intervals=True),
    "centrality --method hyperball -o out.csv": lambda g: pg.harmonic_centrality(g, "hyperball"),
    "distances --diameter": pg.diameter,
    "resistance -o out.csv": pg.effective_resistance,
    "sparsify --num-edges 200000 -o out.csv": lambda g: pg.sparsify(g, num_edges=200_000),
    "smooth signals.csv --strength 1 -o out.csv": lambda g: pg.smooth(g, _read_signals(g), 1),
    "pagerank -o out.csv": pg.pagerank,
    "label classes.csv -o out.csv": lambda g: pg.propagate_labels(g, _classes(g)),
    "convert out.txt": lambda g: None,
}


def _run(*words: object, **settings: str) -> None:
    """Python's bytecode is cached, as it is for an installed package."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPATH": str(ROOT)} | settings
    command = [sys.executable, "-m", "pggpu", *map(str, words), "--device", "cpu"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, env=environment)


def _write_inputs(g: pg.Graph) -> None:
    pg.write_graph(g, "edges.csv")
    rows = np.c_[g.vertices, _signals(g)]
    np.savetxt("signals.csv", rows, "%d" + ",%f" * 4, header="vertex,a,b,c,d", comments="")
    known = np.c_[g.vertices, _classes(g)][_classes(g) >= 0]
    np.savetxt("classes.csv", known, "%d,%d", header="vertex,class", comments="")
    np.save("points.npy", np.random.default_rng(0).normal(size=(g.num_vertices // 2, 16)))


def every_command(bench: Bench) -> Iterator[Figure]:
    g = pg.Graph.from_edges(*pg.kronecker_graph(bench.size(16, 7)).edges().T, device="cpu")
    table = Table(f"On a CSV file of {g.num_edges:,} edges", "Command")
    read, first = partial(pg.read_graph, "edges.csv", device="cpu"), int(g.vertices[0])
    calls = {line: lambda job=job: job(read()) for line, job in _COMMANDS.items()}
    calls[f"recommend --vertex {first} -o out.csv"] = lambda: pg.recommend(
        read(bipartite=True), vertices=[first]
    )
    calls["knn -o out.csv"] = lambda: pg.knn_graph(np.load("points.npy"), device="cpu")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _write_inputs(g)
        for line, call in calls.items():
            name, *words = line.split()
            (work,) = race(call, seconds=0.1)
            whole = timed(
                partial(_run, name, "points.npy" if name == "knn" else "edges.csv", *words)
            )
            row = f"`{line.removesuffix(' -o out.csv')}`"
            yield table.cell(row, "Whole process", whole.seconds, " s")
            yield table.cell(row, "Its Python calls", work, " s")


def latency(bench: Bench) -> Iterator[Figure]:
    table = Table("From a new process", "Job")
    for row, arguments in (
        ("`import pggpu`", ["-c", "import pggpu"]),
        ("`pggpu --help`", ["-m", "pggpu", "--help"]),
    ):
        (seconds,) = race(partial(subprocess.check_output, [sys.executable, *arguments]))
        yield table.cell(row, "Time", seconds, " s", at_most=0.5)
    if bench.has("wiki-Vote"):
        path = Path(bench.folder, SMALL["wiki-Vote"])
        with tempfile.TemporaryDirectory() as empty:
            run = partial(_run, "triangles", path, **bench.size({"NUMBA_CACHE_DIR": empty}, {}))
            row = "`pggpu triangles` on wiki-Vote"
            yield table.cell(f"{row}, compiling", "Time", timed(run).seconds, " s", at_most=15)
            yield table.cell(f"{row}, once compiled", "Time", race(run)[0], " s", at_most=1.5)
    command = [sys.executable, "-m", "pggpu", "triangles", "kronecker:22", "--device", "cpu"]
    delays = [_interrupted(command, seconds) for seconds in bench.size((1, 2.5, 4, 5.5), (1,))]
    if delays := [delay for delay in delays if delay is not None]:
        row = f"Ctrl-C to exit on kron22, the slowest of {len(delays)} moments"
        yield table.cell(row, "Time", max(delays), " s", at_most=1)


def _interrupted(command: list[str], seconds: float) -> float | None:
    """Return the time from Ctrl-C to the exit, or None if the command had ended."""
    with subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        time.sleep(seconds)
        process.send_signal(signal.SIGINT)
        delay, status = timed(process.wait)
    return delay if status == 130 else None
