"""Time jobs on the GPU, on the CPU, or in cuGraph. bench.gpu_report gives each its own process.

Rows are printed as they come, so a run that is stopped keeps them.
"""

import argparse
import json
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import cupy

import pggpu as pg
from bench.costs.answers import agree, arrays_in
from bench.costs.jobs import JOBS, Job, mesh
from bench.figures import markdown
from bench.graphs import fresh
from bench.stopwatch import Timed, timed
from pggpu.backends.cuda.runtime.library import one_line

# The most telling come first.
_SKEWED = [
    "triangles",
    "jaccard",
    "default-sketch",
    "pagerank",
    "building",
    "vertex-triangles",
    "hops",
    "components",
    "betweenness",
    "cores",
    "communities",
    "links",
    "smoothing",
    "hyperball",
]
_DEEP = ["lengths", "weighted-betweenness", "smoothing", "triangles", "components"]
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

Case = tuple[str, pg.Graph, str]  # a graph's name, the graph, and a job


def cases(scale: int, full: bool) -> Iterator[Case]:
    side = 1 << scale // 2
    graphs = (
        (f"kron{scale}", lambda: pg.kronecker_graph(scale), _SKEWED),
        (f"{side} × {side} mesh", lambda: mesh(side), _DEEP),
    )
    for name, make, jobs in graphs:
        g = make()
        yield from ((name, g, job) for job in jobs)
    if full:  # on a smaller graph, since some of these grow much faster than it
        g = pg.kronecker_graph(scale := max(scale - 4, 6))
        yield from ((f"kron{scale}", g, job) for job in JOBS if job not in _SKEWED)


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


def copy_bandwidth(size: int) -> float:
    """Return the bytes that a copy within the device reads and writes in a second."""
    source, target = cupy.zeros(size, "u1"), cupy.empty(size, "u1")
    return 2 * size / best_of(lambda: partial(target.data.copy_from_device, source.data, size))[0]


def on_the_gpu(
    bandwidth: float, times: dict[str, float], name: str, g: pg.Graph, job: str
) -> list[str]:
    seconds, answer = time_job(g, job)
    times[f"{job} on {name}"] = seconds
    moved = sum(a.nbytes for a in (*g.csr[:2], *arrays_in(answer)))
    with g.backend.activate():
        again = JOBS[job](fresh(g))
        with kernel_seconds(g.backend.launcher) as kernels:
            whole = until_idle(again).seconds
    costliest = ", ".join(f"`{k}` {part / whole:.0%}" for k, part in kernels.most_common(3))
    return [f"{seconds * 1e3:,.2f} ms", f"{moved / seconds / bandwidth:.1%}", costliest]


def on_the_cpu(times: dict[str, float], name: str, g: pg.Graph, job: str) -> list[str]:
    with g.backend.activate():
        ours = JOBS[job](g)()
    seconds, answer = time_job(g.to("cpu"), job)
    if (verdict := agree(job, ours, answer)) is False:
        raise AssertionError("the answers differ")
    gpu = times.get(f"{job} on {name}")
    speed = f"{seconds / gpu:,.1f}×" if gpu else "–"
    return [f"{seconds * 1e3:,.1f} ms", speed, "agree" if verdict else "not comparable"]


def in_cugraph(name: str, g: pg.Graph, job: str) -> list[str]:
    """Both get a graph that is built already, and memory from one pool."""
    import cudf
    import cugraph

    (ours, theirs), twin = _TWINS[job], cugraph.Graph()
    edges = cudf.DataFrame(dict(zip(("first", "second"), g.edge_ends(), strict=True)))
    twin.from_cudf_edgelist(
        edges, "first", "second", renumber=False, store_transposed=job == "pagerank"
    )
    own = best_of(lambda: partial(ours, fresh(g))).seconds
    peer = best_of(lambda: partial(theirs, cugraph, twin, edges)).seconds
    return [f"{own * 1e3:,.2f} ms", f"{peer * 1e3:,.2f} ms", f"{peer / own:,.1f}×"]


def print_table(titles: list[str], measure: Callable[..., list[str]], rows: Iterator[Case]) -> bool:
    """Return whether every job ran."""
    print(markdown(["Graph", "Job", *titles], [], 2), flush=True)
    succeeded = True
    for name, g, job in rows:
        try:
            cells = measure(name, g, job)
        except Exception as error:  # the other jobs are still worth timing
            cells, succeeded = [f"**{type(error).__name__}**: {one_line(error)}"], False
        print("| " + " | ".join([name, job, *cells]) + " |", flush=True)
    return succeeded


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.gpu", description=__doc__)
    parser.add_argument("where", choices=["gpu", "cpu", "cugraph"])
    parser.add_argument("--times", type=Path, help="where the GPU's times wait for the CPU's")
    parser.add_argument(
        "--scale", type=int, help="graphs have 2**SCALE vertices; default: 20 or 22"
    )
    parser.add_argument("--full", action="store_true", help="time every job")
    args = parser.parse_args()
    warnings.simplefilter("ignore", pg.GraphWarning)
    if args.where == "cugraph":
        import rmm

        rmm.reinitialize(pool_allocator=True)  # without one, every allocation waits for the device
    pg.kronecker_graph(1, device="cuda")  # says what is missing
    scale = args.scale or (22 if cupy.cuda.runtime.memGetInfo()[0] > _ROOMY_BYTES else 20)
    rows, times = cases(scale, args.full), {}
    if args.where == "gpu":
        bandwidth = copy_bandwidth(256 << scale)
        print(
            f"A copy within the device moves {bandwidth / 1e9:,.0f} GB/s. A job's share of that "
            "counts its graph and its answer once each, which is the least that it could move.\n"
        )

        def measure(*case: Any) -> list[str]:
            cells = on_the_gpu(bandwidth, times, *case)
            if args.times:
                args.times.write_text(json.dumps(times))
            return cells

        succeeded = print_table(["Time", "Of a copy's speed", "Costliest kernels"], measure, rows)
    elif args.where == "cpu":
        times = json.loads(args.times.read_text()) if args.times and args.times.exists() else {}
        succeeded = print_table(["CPU", "GPU's speed", "Answers"], partial(on_the_cpu, times), rows)
    else:
        g = pg.kronecker_graph(scale)
        rows = ((f"kron{scale}", g, job) for job in _TWINS)
        succeeded = print_table(["pggpu", "cuGraph", "Speed"], in_cugraph, rows)
    raise SystemExit(not succeeded)


if __name__ == "__main__":
    main()
