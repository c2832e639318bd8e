"""Counts graphs on the host that go through a GPU of a third of their size, and prints the table.

python -m bench.costs.tiles FOLDER [GRAPH ...]
"""

import gc
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pggpu as pg
from bench.costs.count import PROCESSORS
from bench.costs.jobs import mesh
from bench.figures import markdown
from bench.graphs import FILES, numbered
from tests import simulation
from tests.simulation.cuda_api import card
from tests.simulation.meter import Work, metered

_TITLES = "Graph", "Job", "Up", "Down", "Overlapped", "Peak", "Instructions"


def shuffled(g: pg.Graph) -> pg.Graph:
    names = np.random.default_rng(0).permutation(g.num_vertices)
    return pg.Graph.from_edges(*names[g.edges().T], device="cpu")


def _real(name: str, folder: Path) -> pg.Graph:
    return numbered(pg.read_graph(folder / FILES[name], weights=False, device="cpu"))


def _pairs(g: pg.Graph, **options: Any) -> np.ndarray:
    pairs = np.random.default_rng(0).integers(g.num_vertices, size=(g.num_edges, 2))
    return pg.similarity(g, pairs, **options)


GRAPHS: dict[str, Callable[[Path], pg.Graph]] = {
    "kron15": lambda _: pg.kronecker_graph(15, device="cpu"),
    "mesh": lambda _: mesh(256).to("cpu"),
    "shuffled mesh": lambda _: shuffled(mesh(256).to("cpu")),
    "slashdot": partial(_real, "slashdot"),
}
JOBS: dict[str, Callable[..., Any]] = {
    "triangles": pg.count_triangles,
    "vertex-triangles": pg.vertex_triangles,
    "jaccard": pg.similarity,
    "adamic-adar": partial(pg.similarity, measure="adamic_adar"),
    "given pairs": _pairs,
    "bbit-sketch": lambda g, **options: pg.sketch(g, "bbit", **options).table,
}


def size_of(g: pg.Graph) -> int:
    return sum(array.nbytes for array in g.csr if array is not None)


def through(job: Callable[..., Any], g: pg.Graph, free: int) -> Work:
    """Run a job on a GPU with so much free memory, and check it against the CPU's answer."""
    cupy = simulation.install()
    pg.Graph.from_edges([], [], device="cuda")  # opening the device is not part of the job
    gc.collect()
    cupy.get_default_memory_pool().free_all_blocks()
    card.lags, card.taken = True, card.taken + cupy.cuda.runtime.memGetInfo()[0] - free
    with metered() as work:
        answer = job(g, device="cuda")
    card.lags, card.taken = False, 0
    np.testing.assert_array_equal(answer, job(g), strict=True)
    return work


def main(folder: str, *names: str) -> None:
    simulation.install()
    card.processors = PROCESSORS
    warnings.simplefilter("ignore")  # of weak sketches
    rows = []
    for name in names or GRAPHS:
        if name in FILES and not (Path(folder) / FILES[name]).exists():
            continue
        size = size_of(g := GRAPHS[name](Path(folder)))
        for title, job in JOBS.items():
            work, whole = through(job, g, size // 3), through(job, g, 100 * size)
            up, down = sum(work.uploads), sum(work.downloads)
            shares = sum(work.overlapped) / (up + down), 3 * work.peak_bytes / size
            cells = [f"{up / size:.1f}", f"{down / size:.1f}", *(f"{each:.0%}" for each in shares)]
            more = work.warp_instructions / whole.warp_instructions
            rows.append([name, title, *cells, f"{more:.1f}×"])
    print(markdown(list(_TITLES), rows))


if __name__ == "__main__":
    main(*sys.argv[1:])
