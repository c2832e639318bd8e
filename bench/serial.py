"""The serial share of each main job: the part of its time on one thread that others could not take.

That is all time outside the pool's parallel regions, and the time inside them with the GIL held. A
run of the pool is a region only if it would wake several workers. Times are the thread's CPU time,
so other programs hardly move them.

`python -m bench.serial JOB GRAPH` also prints the lines on which the serial time goes.
"""

# ruff: noqa: SLF001  (it stands in for the inside of the pool)

import argparse
import ctypes
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numba
import numpy as np
from numba.extending import intrinsic

import pggpu as pg
from bench.checkout import ROOT
from bench.figures import Figure, Table
from bench.graphs import LARGE
from bench.measure import Bench, on
from bench.stopwatch import Job
from pggpu.backends.cpu.runtime import pool

_SECONDS = 1.5  # for which a job is repeated
_TICK_SECONDS = 0.00025
_MANY_WORKERS = 64


def _shuffled(g: pg.Graph) -> np.ndarray:
    return np.random.default_rng(0).permutation(g.edges())


def _reading(g: pg.Graph, folder: Path) -> Job:
    path = folder / "serial.txt"
    path.write_text("".join(map("{} {}\n".format, *_shuffled(g).T.tolist())))
    return partial(pg.read_graph, path, device="cpu")


def _building(g: pg.Graph, _: Path) -> Job:
    return partial(pg.Graph.from_edges, *_shuffled(g).T.copy(), device="cpu")


def _calling(call: Callable[[pg.Graph], Any]) -> Callable[[pg.Graph, Path], Job]:
    return lambda g, _: on(g, call)


JOBS = {  # each has a title, a way to prepare it, and perhaps a target
    "reading": ("Reading a text file", _reading, 8),
    "building": ("Building from shuffled edges", _building, 8),
    "triangles": ("Triangles", _calling(pg.count_triangles), 3),
    "jaccard": ("Jaccard of every edge", _calling(pg.similarity), 3),
    "sketch": (
        "The same by the default sketch",
        _calling(lambda g: pg.similarity(pg.sketch(g))),
        3,
    ),
    "groups": ("`similar_groups` at 0.7", _calling(lambda g: pg.similar_groups(g, 0.7)), 8),
    "clusters": ("Jarvis-Patrick", _calling(lambda g: pg.jarvis_patrick(g, 0.2, "jaccard")), None),
    "components": ("Components", _calling(pg.connected_components), None),
    "pagerank": ("PageRank", _calling(pg.pagerank), None),
    "leiden": ("Leiden", _calling(pg.communities), None),
}

_ticks = np.zeros(5, np.int64)  # whether in a region; then two outside and two inside, by the GIL
_TICKS_ADDRESS = _ticks.ctypes.data
_holds_gil = ctypes.CFUNCTYPE(ctypes.c_int)(("PyGILState_Check", ctypes.pythonapi))


@intrinsic
def _pointer(typer: Any, address: Any) -> Any:
    kind = numba.types.CPointer(numba.int64)
    return kind(address), lambda context, builder, _, values: builder.inttoptr(
        values[0], context.get_value_type(kind)
    )


@numba.cfunc("void(intc)")
def _count_tick(_: int) -> None:
    """A signal handler in machine code, since Python's own run only once the GIL is held."""
    ticks = _pointer(_TICKS_ADDRESS)
    ticks[1 + 2 * ticks[0] + _holds_gil()] += 1


class Regions:
    """Stands in for the pool's workers. It runs their tasks on this thread, and times them."""

    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self.narrow: Counter[str] = Counter()  # the seconds of those with few chunks
        self.held: Counter[str] = Counter()  # ticks with the GIL

    def drain(self, queue: Any, task: Job, workers: int, name: str) -> list[Any]:
        chunks = -(-queue[pool.END] // queue[pool.CHUNK])
        if _ticks[0] or workers == 0 or chunks < 2:
            return [task()]
        start, held, _ticks[0] = time.thread_time(), int(_ticks[4]), 1
        try:
            return [task()]
        finally:
            self.seconds[name] += (spent := time.thread_time() - start)
            self.held[name] += int(_ticks[4]) - held
            self.narrow[name] += spent * (chunks < _MANY_WORKERS)
            _ticks[0], pool._this_thread.outer = 0, None

    def outside(self) -> float:
        """A clock that stands still in regions."""
        return time.thread_time() - self.seconds.total()


@contextmanager
def _watched(handler: Any) -> Iterator[Regions]:
    """`handler` gets the regions and the frame at each tick. With None, ticks are counted."""
    regions = Regions()
    before = signal.signal(signal.SIGALRM, lambda _, frame: handler(regions, frame))
    if handler is None:
        ctypes.CDLL(None).signal(signal.SIGALRM, ctypes.c_void_p(_count_tick.address))
    signal.setitimer(signal.ITIMER_REAL, _TICK_SECONDS, _TICK_SECONDS)
    try:
        with patch.multiple(pool, _drain=regions.drain, _take_part=regions.drain):
            yield regions
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)


def _repeat(job: Job, seconds: float) -> int:
    start, runs = time.thread_time(), 0
    while runs == 0 or time.thread_time() - start < seconds:
        job()
        runs += 1
    return runs


def measure(job: Job, seconds: float = _SECONDS) -> tuple[float, float, Counter[str]]:
    """Return a run's seconds: in all, outside regions, and in each with the GIL held."""
    pg.set_num_threads(1)
    job()  # compiles
    _ticks[:] = 0
    with _watched(None) as regions:
        start = time.thread_time()
        runs = _repeat(job, seconds)
        whole, inside = time.thread_time() - start, regions.seconds.total()
    tick = inside / max(int(_ticks[3:].sum()), 1) / runs
    held = Counter({name: tick * count for name, count in regions.held.items()})
    return whole / runs, (whole - inside) / runs, held


def shares(bench: Bench) -> Iterator[Figure]:
    table = Table("The share of the time that other threads cannot take", "Job")
    for name, g in bench.large("web", "words").items():
        for title, prepare, target in JOBS.values():
            whole, outside, held = measure(prepare(g, bench.cache), bench.size(_SECONDS, 0))
            yield table.cell(
                title, name, 100 * (outside + held.total()) / whole, "%", at_most=target
            )


def _explain(job: Job) -> None:
    whole, outside, by_region = measure(job)
    held = by_region.total()
    print(f"{1e3 * whole:.1f} ms, of which {(outside + held) / whole:.1%} are serial:", end=" ")
    print(f"{outside / whole:.1%} outside regions, and {held / whole:.1%} holding the GIL in them")
    lines: Counter[str] = Counter()
    last = [time.thread_time()]

    def charge(regions: Regions, frame: Any) -> None:
        if _ticks[0] or not last:  # ticks may interrupt this very function
            return
        since, places = last.pop(), []
        while frame and len(places) < 2:
            folder, _, file = frame.f_code.co_filename.rpartition("/pggpu/")
            if folder and "/runtime/" not in file:
                places.append(f"{file}:{frame.f_lineno} {frame.f_code.co_name}")
            frame = frame.f_back
        lines["  <  ".join(places) or "freeing the result"] += regions.outside() - since
        last.append(regions.outside())

    with _watched(charge) as regions:
        runs = _repeat(job, _SECONDS)
    print("\nOutside regions:")
    for place, seconds in lines.most_common(25):
        print(f"{1e3 * seconds / runs:8.2f} ms  {place}")
    print("\nIn regions, and of that with the GIL:")
    for name, seconds in regions.seconds.most_common(15):
        narrow = f"  (under {_MANY_WORKERS} chunks)" if regions.narrow[name] > seconds / 2 else ""
        print(f"{1e3 * seconds / runs:8.2f} ms {1e3 * by_region[name]:6.2f} ms  {name}{narrow}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.serial", description=__doc__)
    parser.add_argument("job", choices=JOBS)
    parser.add_argument("graph", help=f"a graph's file, or one of {', '.join(LARGE)}")
    parser.add_argument("--graphs", type=Path, default=ROOT.parent / "shared" / "graphs")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        bench = Bench(args.graphs, Path(cache), False, 1)
        if args.graph not in LARGE:
            read = pg.load if args.graph.endswith(".pggpu") else pg.read_graph
            graphs = [read(args.graph, device="cpu")]
        else:
            graphs = list(bench.large(args.graph).values())
        for g in graphs:
            _explain(JOBS[args.job][1](g, bench.cache))


if __name__ == "__main__":
    main()
