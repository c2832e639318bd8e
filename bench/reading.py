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
from bench.checkout import ROOT, checkout
from bench.measure import Bench, Result, race

_THROUGH_NETWORKX = "594a21a"  # the last commit whose GraphML was parsed by NetworkX
_TIMED_READ = """
import sys, time, networkx, pggpu as pg
pg.read_graph(sys.argv[1], device="cpu")
start = time.perf_counter()
g = pg.read_graph(sys.argv[2], device="cpu")
print(time.perf_counter() - start, g.num_edges)
"""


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


def graphml(bench: Bench) -> Iterator[Result]:
    """Each version reads in a process of its own, once a small file has loaded its kernels."""
    rng, n, m = np.random.default_rng(0), 100_000, 1_000_000
    pairs = np.unique(np.sort(rng.integers(n, size=(m + m // 100, 2))), axis=0)
    ends = rng.permutation(pairs[pairs[:, 0] < pairs[:, 1]])[:m].T
    with checkout(_THROUGH_NETWORKX) as old, tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small.graphml"), Path(folder, "large.graphml")

        def seconds(code: Path) -> float:
            command = [sys.executable, "-c", _TIMED_READ, small, large]
            taken, edges = subprocess.check_output(command, cwd=code).split()
            assert int(edges) == m
            return float(taken)

        for kind, weights in (("unweighted", None), ("weighted", rng.random(m))):
            for path, count in ((small, 100), (large, m)):
                some = None if weights is None else weights[:count]
                pg.write_graph(pg.Graph.from_edges(*ends[:, :count], some, device="cpu"), path)
            now, before = np.min([(seconds(ROOT), seconds(old)) for _ in range(2)], axis=0).tolist()
            what = f"read GraphML, against {_THROUGH_NETWORKX}"
            yield Result(what, f"1M edges, {kind}", before / now, "×", 3, None, now, before)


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
