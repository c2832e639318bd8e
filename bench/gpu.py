"""Time jobs on the GPU, on the CPU, or in cuGraph. bench.gpu_report gives each its own process.

Rows are printed as they come, so a run that is stopped keeps them.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch
from urllib.parse import quote

import cupy

import pggpu as pg
from bench.costs.answers import agree, arrays_in
from bench.costs.jobs import JOBS, Job, mesh
from bench.figures import markdown
from bench.graphs import fresh, numbered
from bench.stopwatch import Timed, timed
from bench.supervisor import print_rows

_SHAPES = "skewed", "mesh", "smaller skewed"
_ROWS = (  # the most telling come first
    *(("skewed", job) for job in ("triangles", "jaccard", "default-sketch", "pagerank")),
    *(("mesh", job) for job in ("lengths", "weighted-betweenness", "smoothing")),
    *(("skewed", job) for job in ("building", "hops", "components", "betweenness", "cores")),
    *(("skewed", job) for job in ("communities", "links", "smoothing", "hyperball")),
    *(("mesh", job) for job in ("triangles", "components")),
)
_ROW_SECONDS = 45  # its preparation and compiling included
_SECONDS, _MOST_RUNS = 1.0, 5  # of one job, after it has compiled
_ROOMY_BYTES = 12 << 30
_TOLERANCE = 1e-5  # cuGraph ranks an unweighted graph in float32
_TWINS = {  # our job, and then cuGraph's, from its module, its graph and the table of edges
    "vertex-triangles": (pg.vertex_triangles, lambda cu, g, _: cu.triangle_count(g)),
    "jaccard": (pg.similarity, lambda cu, g, edges: cu.jaccard(g, edges)),
    "betweenness": (
        partial(pg.betweenness_centrality, samples=32),
        lambda cu, g, _: cu.betweenness_centrality(g, k=32),
    ),
    "pagerank": (
        partial(pg.pagerank, tol=_TOLERANCE),
        lambda cu, g, _: cu.pagerank(g, tol=_TOLERANCE, max_iter=500),
    ),
}


@cache
def graph(shape: str, scale: int | None) -> pg.Graph:
    """Any other shape is a file. Some jobs grow much faster than their graph, and so get a
    smaller one."""
    pg.kronecker_graph(1, device="cuda")  # says what is missing
    if shape not in _SHAPES:
        return numbered(pg.read_graph(shape, weights=False, device="cpu")).to("cuda")
    scale = scale or (22 if cupy.cuda.runtime.memGetInfo()[1] > _ROOMY_BYTES else 20)
    if shape == "mesh":
        return mesh(1 << scale // 2)
    return pg.kronecker_graph(scale if shape == "skewed" else max(scale - 4, 6))


def until_idle(job: Job) -> Timed:
    wait = cupy.cuda.runtime.deviceSynchronize
    wait()
    return timed(lambda: (job(), wait())[0])


def best_of(prepare: Callable[[], Job]) -> Timed:
    """Every run is prepared anew, so that none uses what the last one left on the graph."""
    first, times = until_idle(prepare()), []  # compiles
    while len(times) < _MOST_RUNS and sum(times) < _SECONDS:
        times.append(until_idle(prepare()).seconds)
    return Timed(min(times), first.answer)


def time_job(g: pg.Graph, job: str) -> Timed:
    with g.backend.activate():
        return best_of(lambda: JOBS[job](fresh(g)))


@contextmanager
def kernel_seconds(launcher: Any) -> Iterator[Counter[str]]:
    """Yield what will hold the time of each of our kernels, between events on its stream."""
    seconds, spans, function_of = Counter(), [], launcher.function

    def launch(kernel: str, *arguments: Any) -> None:
        start, end = cupy.cuda.Event(), cupy.cuda.Event()
        start.record()
        function_of(kernel)(*arguments)
        end.record()
        spans.append((kernel, start, end))

    with patch.object(launcher, "function", lambda kernel: partial(launch, kernel)):
        yield seconds
    cupy.cuda.runtime.deviceSynchronize()
    for kernel, start, end in spans:
        seconds[kernel] += cupy.cuda.get_elapsed_time(start, end) / 1000


@cache
def copy_bandwidth(size: int) -> float:
    """Return the bytes that a copy within the device reads and writes in a second."""
    source, target = cupy.zeros(size, "u1"), cupy.empty(size, "u1")
    return 2 * size / best_of(lambda: partial(target.data.copy_from_device, source.data, size))[0]


def on_the_gpu(g: pg.Graph, job: str, kept: Path) -> list[str]:
    seconds, answer = time_job(g, job)
    kept.write_text(str(seconds))
    bandwidth = copy_bandwidth(min(256 * g.num_vertices, 1 << 30))
    moved = sum(a.nbytes for a in (*g.csr[:2], *arrays_in(answer)))
    with g.backend.activate():
        again = JOBS[job](fresh(g))
        with kernel_seconds(g.backend.launcher) as kernels:
            whole = until_idle(again).seconds
    costliest = ", ".join(f"`{k}` {part / whole:.0%}" for k, part in kernels.most_common(3))
    share = f"{moved / seconds / bandwidth:.1%} of {bandwidth / 1e9:,.0f} GB/s"
    return [f"{g.num_edges:,}", f"{seconds * 1e3:,.2f} ms", share, costliest]


def on_the_cpu(g: pg.Graph, job: str, kept: Path) -> list[str]:
    with g.backend.activate():
        ours = JOBS[job](g)()
    seconds, answer = time_job(g.to("cpu"), job)
    if (verdict := agree(job, ours, answer)) is False:
        raise AssertionError("the answers differ")
    speed = f"{seconds / float(kept.read_text()):,.1f}×" if kept.exists() else "–"
    return [f"{seconds * 1e3:,.1f} ms", speed, "agree" if verdict else "not comparable"]


def in_cugraph(g: pg.Graph, job: str, _: Path) -> list[str]:
    """Both get a graph that is built already, and memory from one pool."""
    import cudf
    import cugraph

    (ours, theirs), twin = _TWINS[job], cugraph.Graph()
    ends = g.edges().astype("int32")
    edges = cudf.DataFrame({"first": ends[:, 0].copy(), "second": ends[:, 1].copy()})
    twin.from_cudf_edgelist(
        edges, "first", "second", renumber=False, store_transposed=job == "pagerank"
    )
    own = best_of(lambda: partial(ours, fresh(g))).seconds
    peer = best_of(lambda: partial(theirs, cugraph, twin, edges)).seconds
    return [f"{own * 1e3:,.2f} ms", f"{peer * 1e3:,.2f} ms", f"{peer / own:,.1f}×"]


@cache
def pool_memory() -> None:
    """Without a pool, each of cuGraph's allocations waits for the device."""
    import rmm

    rmm.reinitialize(pool_allocator=True)
    import cudf  # noqa: F401  which gives CuPy's allocations to that pool


_TABLES = {
    "gpu": (on_the_gpu, ["Edges", "Time", "Share of a copy's speed", "Costliest kernels"]),
    "cpu": (on_the_cpu, ["CPU", "GPU's speed", "Answers"]),
    "cugraph": (in_cugraph, ["pggpu", "cuGraph", "Speed"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.gpu", description=__doc__)
    parser.add_argument("where", choices=_TABLES)
    parser.add_argument("folder", type=Path, help="where the GPU's times wait for the CPU's")
    parser.add_argument("--scale", type=int, help="2**SCALE vertices; default: 20 or 22")
    parser.add_argument("--graph", nargs="+", metavar="FILE", help="instead of generated graphs")
    parser.add_argument("--full", action="store_true", help="every job, with no time limit")
    args = parser.parse_args()
    warnings.simplefilter("ignore", pg.GraphWarning)
    cells_of, titles = _TABLES[args.where]
    rows = [*_ROWS, *(("smaller skewed", job) for job in JOBS if args.full)]
    if args.where == "cugraph":
        rows = [("skewed", job) for job in _TWINS]
    if args.graph:
        rows = [(file, job) for file in args.graph for job in dict.fromkeys(j for _, j in rows)]

    def measure(shape: str, job: str) -> list[str]:
        if args.where == "cugraph":
            pool_memory()
        kept = args.folder / quote(f"{shape} {job}", safe=" ")  # a shape may be a path
        return cells_of(graph(shape, args.scale), job, kept)

    if args.where == "gpu":
        print(
            "A share counts the graph and the answer once each, the least that a job could move.\n"
        )
    print(markdown(["Graph", "Job", *titles], [], 2), flush=True)
    raise SystemExit(not print_rows(rows, measure, 0 if args.full else _ROW_SECONDS))


if __name__ == "__main__":
    main()
