"""Mining files that are never held whole. Each job runs in a process of its own, for its memory."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.csv

import pggpu as pg
from bench.measure import Bench, Result

_VERTICES, _GROUP = 1_000_000, 250

# VmHWM, unlike ru_maxrss, is not inherited from the parent.
_JOB = """
import json, re, sys, time, pggpu as pg
pg.set_num_threads({threads})
path, found = sys.argv[1], {{}}
def timed(name, job):
    start, result = time.perf_counter(), job()
    found[name] = time.perf_counter() - start
    return result
{code}
found["peak"] = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
print(json.dumps(found))
"""
_CLUSTER = """
from pggpu.io.blocks import read_blocks
from pggpu.io.options import ReadOptions
timed("parse", lambda: sum(1 for _ in read_blocks(path, None, ReadOptions(weights=False))))
sketch = timed("sketch", lambda: pg.sketch_stream(path, size=128, device="cpu"))
clusters = timed("cluster", lambda: pg.jarvis_patrick(sketch, 0.05, "jaccard", edges=path))
timed("cluster with no edge passing", lambda: pg.jarvis_patrick(sketch, 0.9, "jaccard", edges=path))
found["clusters"] = int(clusters.max()) + 1
"""
_TRIANGLES = """
job = lambda: pg.estimate_triangles_stream(path, max_edges={most}, seed={seed}, device="cpu")
estimate = timed("seconds", job)
found["value"], found["half"] = estimate.value, estimate.high - estimate.value
"""


def _run(bench: Bench, code: str, path: Path) -> dict[str, float]:
    program = _JOB.format(threads=bench.threads, code=code)
    return json.loads(subprocess.check_output([sys.executable, "-c", program, path]))


def _write(path: Path, batches: Iterable[np.ndarray]) -> None:
    options = pyarrow.csv.WriteOptions(include_header=False, delimiter=" ")
    with open(path, "wb") as file:
        for batch in batches:
            pyarrow.csv.write_csv(pyarrow.table(list(batch.T), names=["u", "v"]), file, options)


def _planted(millions: int) -> Iterator[np.ndarray]:
    """Random edges inside groups, under shuffled labels."""
    random = np.random.default_rng(0)
    labels = random.permutation(_VERTICES)
    for _ in range(millions):
        us = random.integers(0, _VERTICES, 10**6)
        yield labels[np.c_[us, us - us % _GROUP + random.integers(0, _GROUP, 10**6)]]


def clustering(bench: Bench) -> Iterator[Result]:
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.txt"
        _write(path, _planted(1))
        _run(bench, _CLUSTER, path)  # compiles
        for millions in (25, 100):
            _write(path, _planted(millions))
            found, name = _run(bench, _CLUSTER, path), f"{millions}M edges"
            for job in ("sketch", "cluster", "cluster with no edge passing"):
                times = found[job], found["parse"]
                yield Result(
                    f"The pass to {job}, over parsing",
                    name,
                    times[0] / times[1],
                    "×",
                    None,
                    2,
                    *times,
                )
            yield Result(
                f"Clusters, of {_VERTICES // _GROUP:,} planted", name, found["clusters"], ""
            )
            yield Result("Peak memory", name, found["peak"] / 1e9, " GB", at_most=0.8)
            peaks.append(found["peak"])
    yield Result("Its growth", "100M over 25M", 100 * (peaks[1] / peaks[0] - 1), "%", at_most=20)


def triangles(bench: Bench) -> Iterator[Result]:
    g = pg.kronecker_graph(22, device="cpu")
    truth, most = pg.count_triangles(g), g.num_edges // 10
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "edges.txt"
        _write(path, np.array_split(g.edges(), 64))  # sorted
        del g
        built = _run(bench, 'timed("seconds", lambda: pg.read_graph(path, device="cpu"))', path)
        runs = [_run(bench, _TRIANGLES.format(most=most, seed=seed), path) for seed in range(4)]
    what, seconds = (
        "Worst error of 4 seeds, from a tenth of the edges",
        min(r["seconds"] for r in runs),
    )
    worst = max(abs(run["value"] / truth - 1) for run in runs)
    yield Result(what, "kron22", 100 * worst, "%", None, 1, seconds)
    yield Result("Half-width of its interval", "kron22", 100 * runs[0]["half"] / truth, "%")
    peak = max(run["peak"] for run in runs[1:])  # the first also compiles
    what = (
        f"Peak memory, {peak / 1e9:.2f} GB, over building the graph, {built['peak'] / 1e9:.2f} GB"
    )
    yield Result(what, "kron22", peak / built["peak"], "×", at_most=0.25)
