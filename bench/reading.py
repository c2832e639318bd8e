"""From a text file to a graph, and from a cold command line to an answer."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import networkit
import numpy as np

import pggpu as pg
from bench.measure import Bench, Result, race


def text_edge_list(bench: Bench) -> Iterator[Result]:
    g = bench.large["kron18"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "kron18.txt"
        np.savetxt(path, np.random.default_rng(0).permutation(g.edges()), "%d")
        reader = networkit.graphio.EdgeListReader(" ", 0)
        assert pg.read_graph(path).num_edges == reader.read(str(path)).numberOfEdges()
        yield bench.compare(
            "read an edge list, against NetworKit",
            "kron18",
            g,
            lambda resident: pg.read_graph(path, device=resident.device),
            lambda: reader.read(str(path)),
            at_least=3,
        )


def startup(bench: Bench) -> Iterator[Result]:
    for what, arguments in (
        ("import pggpu", ["-c", "import pggpu"]),
        ("pggpu --help", ["-m", "pggpu", "--help"]),
    ):
        start_python = partial(subprocess.check_output, [sys.executable, *arguments])
        yield Result(what, "", race(start_python)[0], " s", at_most=0.5)
    name = "wiki-Vote.txt"
    if name not in bench.expected:
        return
    command = [sys.executable, "-m", "pggpu", "triangles", str(bench.folder / name)]
    with tempfile.TemporaryDirectory() as empty_cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty_cache, "CUPY_CACHE_DIR": empty_cache}

        def run() -> None:
            output = subprocess.check_output(command, env=environment, text=True)
            assert output == f"{bench.expected[name]['triangles']:,}\n"

        start = time.perf_counter()
        run()
        yield Result("command, first run", name, time.perf_counter() - start, " s", at_most=15)
        yield Result("command, later runs", name, race(run)[0], " s", at_most=1.5)
