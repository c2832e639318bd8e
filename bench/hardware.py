"""What the processor gives: its bandwidth, and its other threads."""

from collections.abc import Callable, Iterator
from functools import partial

import numba
import numpy as np

import pggpu as pg
from bench.figures import SPEED, Figure, Table
from bench.graphs import fresh
from bench.measure import JOBS, Bench, Call
from bench.stopwatch import race
from pggpu.backends import get_backend
from pggpu.backends.cpu.runtime.pool import aligned_zeros
from pggpu.backends.cpu.simd.popcounts import popcount_and

_LEVELS = {"16 KiB": 16 << 10, "512 KiB": 512 << 10, "8 MiB": 8 << 20, "512 MiB": 512 << 20}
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


def bandwidth(bench: Bench) -> Iterator[Figure]:
    pg.set_num_threads(1)
    random, cpu = np.random.default_rng(0), get_backend("cpu")
    table, total = Table("AND + popcount on one thread", "Working set"), bench.size(2**30, 2**20)
    for level, size in _LEVELS.items():
        if size > total:
            break
        halves = aligned_zeros(size // 8, np.uint64).reshape(2, -1)
        halves[:] = random.integers(0, 2**63, halves.shape)
        rows = halves.view(np.uint32).reshape(-1, _FILTER_WORDS)
        pairs = random.integers(0, len(rows), (2, total // (8 * _FILTER_WORDS)), np.int32)
        jobs = {
            "Reading alone": partial(_repeat, _read, halves, total // size),
            "In order": partial(_repeat, _count, halves, total // size),
            "Random 256-byte rows": partial(cpu.bloom.count_bits, rows, *pairs, False),
        }
        for job in jobs.values():
            job()  # compiles
        for column, seconds in zip(jobs, race(*jobs.values()), strict=True):
            yield table.cell(level, column, total / seconds / 1e9, " GB/s")


def _run(job: Call, g: pg.Graph, threads: int) -> None:
    pg.set_num_threads(threads)
    job(fresh(g))


def threads(bench: Bench) -> Iterator[Figure]:
    table = Table(f"Speed on {bench.threads} threads, against one", "Job")
    for name, g in bench.large("kron18", "web").items():
        for title, job in JOBS.items():
            many, one = race(partial(_run, job, g, bench.threads), partial(_run, job, g, 1))
            yield table.cell(title, name, one / many, SPEED)
