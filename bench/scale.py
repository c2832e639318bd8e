"""Kronecker scale 22: 64 million edges."""

import subprocess
import sys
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
