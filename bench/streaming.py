"""Graphs that are never held whole: in one pass, and on a cluster."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow
import pyarrow.parquet

import pggpu as pg
from bench.measure import Bench, Result, race

# VmHWM, unlike ru_maxrss, is not inherited from the parent.
_STREAM = """
import re, numpy as np, pggpu as pg
pg.set_num_threads({threads})
random = np.random.default_rng(0)
batches = (random.integers(0, 50_000, (1_000_000, 2)) for _ in range({millions}))
h = pg.sparsify_stream(batches, 0.5, device="cpu")
print(h.num_edges, int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024)
"""


def memory(bench: Bench) -> Iterator[Result]:
    peaks = []
    for millions in (50, 100):
        start, code = time.perf_counter(), _STREAM.format(threads=bench.threads, millions=millions)
        edges, peak = map(int, subprocess.check_output([sys.executable, "-c", code]).split())
        what, name = f"Peak memory, down to {edges:,} edges", f"{millions}M random edges"
        yield Result(what, name, peak / 1e9, " GB", None, 2, time.perf_counter() - start)
        peaks.append(peak)
    yield Result("Its growth", "100M over 50M", 100 * (peaks[1] / peaks[0] - 1), "%", at_most=20)


def two_workers(bench: Bench) -> Iterator[Result]:
    graphs = {
        "count_triangles": ("kron20", pg.kronecker_graph(20, device="cpu")),
        "sparsify": (
            "kron12, 2 steps",
            pg.densify(pg.kronecker_graph(12, device="cpu"), weights=False),
        ),
    }
    for job, (name, g) in graphs.items():
        with tempfile.TemporaryDirectory() as folder:
            for i, part in enumerate(
                np.array_split(np.random.default_rng(0).permutation(g.edges()), 8)
            ):
                table = pyarrow.table({"source": part[:, 0], "target": part[:, 1]})
                pyarrow.parquet.write_table(table, f"{folder}/{i}.parquet")
            run = partial(getattr(pg.distributed, job), folder, device="cpu")
            if job == "sparsify":
                run = partial(run, num_edges=10 * g.num_vertices)
            with pg.distributed.local_client(1) as one, pg.distributed.local_client(2) as two:
                times = race(partial(run, client=two), partial(run, client=one), rounds=3)
        what = f"{job} from files: two workers against one"
        yield Result(what, name, times[1] / times[0], "×", 1.5, None, *times)
