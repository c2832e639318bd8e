"""Kronecker scale 22: 64 million edges."""

import signal
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Iterator

import pggpu as pg
from bench.measure import Bench, Result

# VmHWM, unlike ru_maxrss, is not inherited from the parent.
_BUILD_AND_COUNT = """
import re, pggpu as pg
pg.set_num_threads({threads})
g = pg.kronecker_graph(22, device="cpu")
pg.count_triangles(g)
print(int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024 / g.num_edges)
"""


def kronecker_22(bench: Bench) -> Iterator[Result]:
    code = _BUILD_AND_COUNT.format(threads=bench.threads)
    peak = float(subprocess.check_output([sys.executable, "-c", code]))
    yield Result("process's peak memory, build and count", "kron22", peak, " B/edge", at_most=40)

    g = pg.kronecker_graph(22, device="cpu")
    yield bench.compare(
        "auto, against exact",
        "kron22",
        g,
        pg.estimate_triangles,
        lambda: pg.count_triangles(g),
        at_least=10,
    )


def interrupts(bench: Bench) -> Iterator[Result]:
    """Press Ctrl-C at several points of the generation, the build and the count."""
    command = [sys.executable, "-m", "pggpu", "triangles", "kronecker:22", "--device", "cpu"]
    delays = []
    for seconds in (2, 4, 6, 7, 8, 9, 11, 14):
        with subprocess.Popen(
            command,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        ) as process:
            time.sleep(seconds)
            process.send_signal(signal.SIGINT)
            start = time.perf_counter()
            if process.wait() == 130:  # otherwise it had finished
                delays.append(time.perf_counter() - start)
    if delays:
        what = f"Ctrl-C to exit, slowest of {len(delays)}"
        yield Result(what, "kron22", max(delays), " s", at_most=1)


def hyperball_22(bench: Bench) -> Iterator[Result]:
    g = pg.kronecker_graph(22, device="cpu")
    tracemalloc.start()  # NumPy reports its arrays, and kernels allocate nothing
    start = time.perf_counter()
    pg.distance_distribution(g, "hyperball")
    seconds, (_, peak) = time.perf_counter() - start, tracemalloc.get_traced_memory()
    tracemalloc.stop()
    what = "HyperBall's peak memory beyond the graph"
    yield Result(what, "kron22", peak / 1e9, " GB", at_most=3, cpu_seconds=seconds)
