"""Whole commands, from the start of a process to a written file, against their Python calls."""

import os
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
from bench.checkout import BASELINE, checkout
from bench.measure import Bench, Result, race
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
    "similarity -o out.jsonl": pg.similarity,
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
    "sparsify --num-edges 1000000 -o out.csv": lambda g: pg.sparsify(g, num_edges=1_000_000),
    "smooth signals.csv --strength 1 -o out.csv": lambda g: pg.smooth(g, _read_signals(g), 1),
    "pagerank -o out.csv": pg.pagerank,
    "label classes.csv -o out.csv": lambda g: pg.propagate_labels(g, _classes(g)),
    "convert out.txt": lambda g: None,
    "convert out.mtx": lambda g: None,
    "convert out.graph": lambda g: None,
}


def _run(*words: object, cwd: Path | None = None, **settings: str) -> None:
    """Python's bytecode is cached, as it is for an installed package."""
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | settings
    command = [sys.executable, "-m", "pggpu", *map(str, words), "--device", "cpu"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL, cwd=cwd, env=environment)


def _write_inputs(g: pg.Graph) -> None:
    pg.write_graph(g, "edges.csv")
    rows = np.c_[g.vertices, _signals(g)]
    np.savetxt("signals.csv", rows, "%d" + ",%f" * 4, header="vertex,a,b,c,d", comments="")
    known = np.c_[g.vertices, _classes(g)][_classes(g) >= 0]
    np.savetxt("classes.csv", known, "%d,%d", header="vertex,class", comments="")
    np.save("points.npy", np.random.default_rng(0).normal(size=(50_000, 16)))


def every_command(bench: Bench) -> Iterator[Result]:
    def compare(line: str, path: str, call: Callable[[], Any]) -> Result:
        name, *words = line.split()
        whole, work = race(partial(_run, name, path, *words), call, rounds=3)
        return Result(f"{line}, over its calls", "kron18", whole / work, "×", None, 3, whole, work)

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _write_inputs(pg.Graph.from_edges(*bench.large["kron18"].edges().T, device="cpu"))
        read = partial(pg.read_graph, "edges.csv", device="cpu")
        for line, job in _COMMANDS.items():
            yield compare(line, "edges.csv", lambda job=job: job(read()))
        first = str(read().vertices[0])
        yield compare(
            f"recommend --vertex {first} -o out.csv",
            "edges.csv",
            lambda: pg.recommend(read(bipartite=True), vertices=[int(first)]),
        )
        knn = partial(pg.knn_graph, device="cpu")
        yield compare("knn -o out.csv", "points.npy", lambda: knn(np.load("points.npy")))


def first_report(bench: Bench) -> Iterator[Result]:
    """Each run has an empty cache."""
    name = "facebook_edges.csv"
    if name not in bench.expected:
        return

    def cold(*words: object, cwd: Path | None = None) -> None:
        with tempfile.TemporaryDirectory() as cache:
            _run(*words, cwd=cwd, NUMBA_CACHE_DIR=cache)

    report = partial(cold, "report", Path(bench.folder, name).resolve(), "-o", "-")
    with checkout(BASELINE) as old:
        now, before = race(report, partial(report, cwd=old), rounds=2)
    yield Result(f"first report, against {BASELINE}", name, before / now, "×", 2, None, now, before)
    start = time.perf_counter()
    cold("compile")
    yield Result("pggpu compile", "", time.perf_counter() - start, " s")
