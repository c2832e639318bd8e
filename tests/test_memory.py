"""Every row of the manual's table of memory bounds its job's peak, and by no wide margin."""

import gc
import re
import tracemalloc
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.cpu import conjugate_gradients
from pggpu.backends.cpu.runtime import backend, pool
from pggpu.graph import rows
from pggpu.similarities import clustering
from pggpu.sketches import choosing, costs
from tests.graphs import ROOT
from tests.simulation.meter import metered

pytestmark = pytest.mark.filterwarnings("ignore:.*no better than a constant guess")

# The manual allows more for these, which on graphs so small would hide any fault.
CPU_BYTES, THREAD_BYTES, GPU_BYTES = 32_000, 48_000, 8_000
MANUAL = (ROOT / "docs" / "memory.md").read_text(encoding="utf-8")
CASES = ("mesh", 64), ("mesh", 4), ("skewed", 2), ("sparse", 1)  # with their threads
KINDS = {  # whether directed, and whether weighted
    "undirected": [(False, False)],
    "undirected, weighted or not": [(False, False), (False, True)],
    "directed": [(True, False)],
    "directed, weighted": [(True, True)],
    "any": [(False, False), (True, True)],
}


class Row(NamedTuple):
    call: str
    kind: str
    cpu: tuple[float, float]  # bytes an edge, and bytes a vertex
    by_thread: float  # bytes a vertex
    gpu: tuple[float, float]


def read_table():
    for line in re.findall(r"^\| `.*", MANUAL, re.MULTILINE):
        call, kind, *figures = (cell.strip(" `") for cell in line.strip("|").split("|"))
        edge, vertex, by_thread, *gpu = map(float, figures)
        yield Row(call, kind, (edge, vertex), by_thread, tuple(gpu))


every_row = pytest.mark.parametrize(
    "row", list(read_table()), ids=lambda row: f"{row.call} {row.kind}"
)


@cache
def shaped(shape, edges, directed, weighted):
    """A mesh has the most vertices. A sparse graph is just dense enough to want rows of bits."""
    random = np.random.default_rng(0)
    if shape == "mesh":
        side = int((edges / 2) ** 0.5)
        cells = np.arange(side * (side - 1))
        ends = np.array([np.r_[cells, cells], np.r_[cells + 1, cells + side]])
    elif shape == "skewed":
        n = edges // 12
        ends = random.permutation(n)[(n * random.random((2, edges)) ** 3).astype(int)]
    else:
        n = int((edges * 60) ** 0.5)
        ends = random.integers(0, n, (2, edges))
    ends = random.permuted(ends[:, ends[0] != ends[1]], axis=0)
    weights = 1.0 + ends.sum(axis=0) % 7 if weighted else None
    return pg.Graph.from_edges(*ends, weights, directed=directed, combine="max", device="cpu")


@pytest.fixture(autouse=True)
def _as_on_large_graphs(monkeypatch):
    monkeypatch.setattr(pool, "_INLINE_WORK", 30_000)
    monkeypatch.setattr(backend, "_BATCH_ITEMS", 4096)
    monkeypatch.setattr(conjugate_gradients, "_SHARED_STEP_WORK", 0)
    monkeypatch.setattr(clustering, "_FEWEST_ARCS", 1)
    monkeypatch.setattr(rows, "_FEWEST_ARCS", 1)
    monkeypatch.setattr(choosing, "SAMPLED_EDGES", 32)
    monkeypatch.setattr(costs, "could_pay", lambda edges, gain: True)


def run(call, g):
    """On a graph that has kept nothing yet."""
    return eval(f"pg.{call}", {"pg": pg, "g": pg.Graph.wrap(g.labels, g.csr, g.directed)})


def peak_on_cpu(call, g):
    tracemalloc.start()
    try:
        run(call, g)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def share_used(peak, figures, g):
    return peak / (figures[0] * g.num_edges + figures[1] * g.num_vertices)


def check(row, shares):
    least = -np.inf if row.call == "sketch(g)" else 0.5  # which may choose to stay exact
    assert least <= max(shares.values()) <= 1, str(shares)


@every_row
def test_on_the_cpu(row):
    shares = {}
    for kind in KINDS[row.kind]:
        for shape, threads in CASES:
            pg.set_num_threads(threads)
            run(row.call, g := shaped(shape, 120_000, *kind))  # compiles, and starts the threads
            allowed = (threads - 1) * THREAD_BYTES + threads * row.by_thread * g.num_vertices
            peak = peak_on_cpu(row.call, g) - CPU_BYTES - allowed
            shares[shape, threads, *kind] = share_used(peak, row.cpu, g)
    check(row, shares)


@every_row
def test_on_a_gpu(row, simulated_gpu):
    shares = {}
    for shape in ("mesh", "sparse"):
        g = shaped(shape, 6000, *KINDS[row.kind][-1]).to("cuda")
        gc.collect()
        with metered() as work:
            run(row.call, g)
        shares[shape] = share_used(work.peak_bytes - GPU_BYTES, row.gpu, g)
    check(row, shares)


def test_the_lean_jobs_are_in_the_table_at_six_bytes_an_edge():
    lean = "triangles|components|core_numbers|pagerank|sketch|jarvis_patrick"
    found = [row for row in read_table() if re.search(lean, row.call)]
    assert {re.search(lean, row.call)[0] for row in found} == set(lean.split("|"))
    over = [row[:2] for row in found if max(row.cpu[0], row.gpu[0]) > 6]
    assert over == [("pagerank(g)", "directed, weighted")]  # whose reversed arcs have weights


@pytest.mark.parametrize(
    "kind", re.findall(r"^\| ((?:un)?directed[^|]*) \|.* (\d+) \| (\d+) \|$", MANUAL, re.MULTILINE)
)
def test_building_on_a_gpu(kind, simulated_gpu, monkeypatch):
    """tests/graph/test_building.py has the CPU's."""
    monkeypatch.setattr("pggpu.graph.graph._MOST_AT_ONCE", 0)
    monkeypatch.setattr("pggpu.graph.building.BATCH_EDGES", batch := 1024)
    monkeypatch.setattr("pggpu.backends.cuda.placing._LONGEST_WAVE", batch)
    ends = np.random.default_rng(0).integers(0, 1500, (20, batch, 2), np.int32)
    batches = [(each, np.ones(batch)) if "weighted" in kind[0] else each for each in ends]
    gc.collect()
    with metered() as work:
        g = pg.Graph.from_batches(lambda: batches, directed=kind[0].startswith("directed"))
    assert 0.5 <= share_used(work.peak_bytes - 64 * batch, tuple(map(int, kind[1:])), g) <= 1
