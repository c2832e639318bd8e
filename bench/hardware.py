"""What the processor gives: its bandwidth, a second thread and AVX-512; and growth with size."""

import multiprocessing
import os
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from unittest.mock import patch

import llvmlite.binding
import numba
import numpy as np

import pggpu as pg
from bench.measure import JOBS, Bench, Result, race
from pggpu.backends import get_backend
from pggpu.backends.cpu.runtime.pool import aligned_zeros
from pggpu.backends.cpu.simd.popcounts import popcount_and

_LEVELS = {"L1": 16 << 10, "L2": 512 << 10, "L3": 8 << 20, "memory": 1 << 30}
_BYTES_READ = 2 << 30  # in each timing
_FILTER_WORDS = 64


@numba.njit(fastmath=True)
def _read(first: np.ndarray, second: np.ndarray) -> int:
    """The same loads as the popcount's, and the least work that keeps them alive."""
    seen = np.uint64(0)
    for i in range(len(first)):
        seen ^= first[i] & second[i]
    return seen


@numba.njit
def _count(first: np.ndarray, second: np.ndarray) -> int:
    return popcount_and(first, second)


@numba.njit
def _repeat(loop: Callable[..., int], halves: np.ndarray, times: int) -> None:
    for _ in range(times):
        halves[0, 0] = loop(halves[0], halves[1])  # or the compiler would run it once


def bandwidth(bench: Bench) -> Iterator[Result]:
    """On one thread."""
    pg.set_num_threads(1)
    random, cpu = np.random.default_rng(0), get_backend("cpu")
    for level, size in _LEVELS.items():
        halves = aligned_zeros(size // 8, np.uint64).reshape(2, -1)
        halves[:] = random.integers(0, 2**63, halves.shape)
        table = halves.view(np.uint32).reshape(-1, _FILTER_WORDS)
        pairs = random.integers(0, len(table), (2, _BYTES_READ // (8 * _FILTER_WORDS)), np.int32)
        plain, counted, scattered = race(
            *(partial(_repeat, loop, halves, _BYTES_READ // size) for loop in (_read, _count)),
            partial(cpu.bloom.count_bits, table, *pairs, False),
            rounds=5,
        )
        yield Result("Reading", level, _BYTES_READ / plain / 1e9, " GB/s")
        yield Result("AND + popcount in order, as a share", level, 100 * plain / counted, "%")
        yield Result("Of random 256-byte rows, as a share", level, 100 * plain / scattered, "%")
    pg.set_num_threads(bench.threads)


@cache
def _graph() -> pg.Graph:
    return pg.kronecker_graph(18, device="cpu")


def _run(job: str, threads: int) -> None:
    pg.set_num_threads(threads)
    JOBS[job](_graph())


def threads(bench: Bench) -> Iterator[Result]:
    for job in JOBS:
        two, one = race(partial(_run, job, 2), partial(_run, job, 1), rounds=5)
        yield Result(
            f"{job}: two threads against one", "kron18", one / two, "×", None, None, two, one
        )
    pg.set_num_threads(bench.threads)


def vector_width(bench: Bench) -> Iterator[Result]:
    """Two processes take turns. One has its kernels compiled for a processor without AVX-512."""
    features = llvmlite.binding.get_host_cpu_features().flatten()
    if "+avx512f" not in features:
        return
    spawn = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, spawn) as wide,
        ProcessPoolExecutor(1, spawn) as narrow,
    ):
        without = features.replace("+avx512", "-avx512").replace("+evex512", "-evex512")
        settings = {"CPU_NAME": "haswell", "CPU_FEATURES": without, "CACHE_DIR": folder}
        with patch.dict(os.environ, {f"NUMBA_{name}": value for name, value in settings.items()}):
            narrow.submit(int).result()  # starts the process

        def run_in(process: ProcessPoolExecutor, job: str) -> None:
            process.submit(_run, job, bench.threads).result()

        for job in JOBS:
            turns = [partial(run_in, process, job) for process in (wide, narrow)]
            race(*turns, rounds=1)  # compiles
            times = race(*turns, rounds=5)
            what = f"{job}: AVX-512 against AVX2 alone"
            yield Result(what, "kron18", times[1] / times[0], "×", None, None, *times)


def _peak_bytes(job: Callable[[], object]) -> int:
    tracemalloc.start()  # NumPy reports its arrays, and kernels allocate nothing
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(bench: Bench) -> Iterator[Result]:
    small, large = (pg.kronecker_graph(*shape, device="cpu") for shape in ((16, 16), (19, 19)))
    name = "kron19 over kron16"
    yield Result("Edges", name, large.num_edges / small.num_edges)
    for title, job in JOBS.items():
        jobs = partial(job, large), partial(job, small)
        times = race(*jobs, rounds=4)
        yield Result(f"{title}: time", name, times[0] / times[1], "×", None, None, *times)
        yield Result(f"{title}: peak memory", name, _peak_bytes(jobs[0]) / _peak_bytes(jobs[1]))
