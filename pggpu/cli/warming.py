"""Filling the cache of compiled code, by running small jobs in processes of their own.

numba compiles one function at a time in a process, so only more processes can use more cores.
Run as a program, this module does the jobs that it is given, and prints each one's name.
"""

import gc
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.backends.backend import FAMILIES
from pggpu.backends.threads import num_threads
from pggpu.graph.kept import toward_hubs

_MOST_PROCESSES = 8  # each holds a numba and an LLVM of its own


def _skewed(scale: int = 10) -> pg.Graph:
    ends = (2**scale * np.random.default_rng(0).random((2, 16 << scale)) ** 4).astype(np.int64)
    return pg.Graph.from_edges(*ends, num_vertices=2**scale, device="cpu")


def _check(family: str) -> None:
    from pggpu.backends.checks.compare import run_checks

    list(run_checks(get_backend("cpu"), [family]))


def _files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        pg.write_graph(_skewed(14).largest_component(), path := Path(folder, "edges.csv"))
        pg.save(pg.read_graph(path, device="cpu"), path := Path(folder, "edges.pggpu"))
        pg.load(path, device="cpu")
        for line in (f"{10**10},{10**11}\n", "some name,another\n"):  # enough to be read in parts
            (path := Path(folder, "large.csv")).write_text("from,to\n" + line * 250_000)
            pg.read_graph(path, device="cpu")


def _words() -> None:
    sets = [[f"{i} {j}" for j in range(20)] for i in range(20_000)]
    pg.sketch(pg.Bipartite.from_sets(sets, device="cpu"))


def _tiles() -> None:
    from pggpu.backends.cpu.parts.cutting import Coloring, seek

    csr = toward_hubs(_skewed(), relabel=True)
    seek(csr, csr.indices, csr.indices)
    Coloring(csr, 4).tile((0, 1, 2))


def _islands() -> None:
    us, vs = (np.add.outer(np.arange(0, 40, 10), end).ravel() for end in np.triu_indices(10, 1))
    pg.connected_components(pg.Graph.from_edges(us, vs, device="cpu"))


def _giant() -> None:
    ends = np.random.default_rng(0).integers(1000, size=(2, 8000))
    pg.connected_components(pg.Graph.from_edges(*ends, directed=True, device="cpu"), strong=True)


def _smoothing() -> None:
    g = _skewed(17)
    for tol in (0.1, 1e-6):  # in float32, and in float64
        pg.smooth(g, np.arange(2**17), 0.01, tol=tol)


JOBS: dict[str, Callable[[], Any]] = {
    "top pairs": lambda: pg.top_pairs(_skewed(), 10),
    "sampled betweenness": lambda: pg.betweenness_centrality(_skewed(), 16),
    "communities": lambda: pg.communities(_skewed()),
    "cores": lambda: pg.core_numbers(_skewed()),
    "PageRank": lambda: pg.pagerank(_skewed()),
    "harmonic centrality": lambda: pg.harmonic_centrality(_skewed()),
    "components with no giant": _islands,
    # Only large inputs take these paths.
    "files": _files,
    "deferred triangles": lambda: pg.count_triangles(pg.kronecker_graph(15, device="cpu")),
    "words": _words,
    "a giant strong component": _giant,
    "HyperBall": lambda: pg.distance_distribution(_skewed(17), "hyperball", k=64),
    "smoothing": _smoothing,
    "tiles": _tiles,
    **{family: partial(_check, family) for family in FAMILIES},
}


@contextmanager
def workers(jobs: Sequence[str], count: int) -> Iterator[list[subprocess.Popen[str]]]:
    """Deal the jobs out to some processes, which are stopped if they outlast the block."""
    count = min(count, len(jobs), _MOST_PROCESSES)
    # They import from where this process does, which is not the current folder.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    start = partial(subprocess.Popen, env=environment, text=True, stdin=subprocess.DEVNULL)
    with ExitStack() as stack:
        processes = []
        for first in range(count):
            command = [sys.executable, "-P", "-m", __name__, *jobs[first::count]]
            process = start(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
            processes.append(stack.enter_context(process))
            stack.callback(process.terminate)
        yield processes


@contextmanager
def ahead(jobs: Sequence[str]) -> Iterator[None]:
    """If the block turns out to need compiling, let the other cores compile for its later steps."""
    from pggpu.backends.cpu.runtime.jit import on_first_compile

    def start() -> None:
        stack.enter_context(workers(jobs, num_threads() - 1))

    with ExitStack() as stack, on_first_compile(start):
        yield


if __name__ == "__main__":
    gc.set_threshold(500_000)
    pg.set_num_threads(1)
    for name in sys.argv[1:]:
        JOBS[name]()
        print(name, flush=True)
