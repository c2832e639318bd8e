"""Opening a graph of 129 million edges: read from text, loaded, mapped, and mapped by several."""

import json
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

import pggpu as pg
from bench.checkout import ROOT, checkout
from bench.figures import SPEED, Figure, Table
from bench.measure import Bench
from bench.stopwatch import timed
from bench.versus import BASELINE
from pggpu.io.text.printing import write_lines

_PROCESSES = 4
_SLACK_BYTES = 5e8  # for the interpreter, and the arrays with an item for each vertex

# It compiles on a small file, and then answers each line with the expression's value.
_WORKER = """
import json, re, sys, time, pggpu as pg
path, threads, options = sys.argv[1], int(sys.argv[2]), json.loads(sys.argv[3])
pg.set_num_threads(threads)
open_graph = pg.load if path.endswith(".pggpu") else pg.read_graph
open_graph(path + ".small", device="cpu", **options)
held = []

def load():
    held.clear()
    start = time.perf_counter()
    held.append(open_graph(path, device="cpu", **options))
    return time.perf_counter() - start

def memory(file, field):
    with open("/proc/self/" + file) as lines:
        return 1024 * int(re.search(field + r":\\s*(\\d+)", lines.read())[1])

for line in sys.stdin:
    print(eval(line), flush=True)
"""


@contextmanager
def _worker(root: Path, path: Path, threads: int, **options: bool) -> Iterator[subprocess.Popen]:
    command = [sys.executable, "-c", _WORKER, path, str(threads), json.dumps(options)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=root, **pipes) as worker:
        yield worker


def _ask(worker: subprocess.Popen, expression: str) -> float:
    print(expression, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


def _opening(root: Path, path: Path, threads: int, **options: bool) -> tuple[float, float]:
    """Return the best of three times, and the peak memory of a process that does nothing else."""
    with _worker(root, path, threads, **options) as worker:
        seconds, peak = _ask(worker, "load()"), _ask(worker, "memory('status', 'VmHWM')")
        return min(seconds, _ask(worker, "load()"), _ask(worker, "load()")), peak


def _sharing(path: Path, threads: int) -> tuple[float, float]:
    """Return the processes' summed proportional set sizes, before and after they map the file."""
    with ExitStack() as stack:
        start = (_worker(ROOT, path, threads, mmap=True) for _ in range(_PROCESSES))
        workers, sums = [stack.enter_context(worker) for worker in start], []
        for step in ("0", "load()"):
            for worker in workers:
                _ask(worker, step)
            sums.append(sum(_ask(worker, "memory('smaps_rollup', 'Pss')") for worker in workers))
        return sums[0], sums[1]


def _against_before(
    path: Path, threads: int, job: str, ours: dict[str, tuple[float, int]]
) -> Iterator[Figure]:
    """`ours` has each of our jobs' seconds, and the least speed that it should have."""
    with checkout(BASELINE, "pggpu") as old:
        then, peak = _opening(old, path, threads)
    table = Table(f"Against {job.lower()} at {BASELINE}", "Job", in_manual=False)
    yield table.cell(f"{job} then", "Time", then, " s")
    yield table.cell(f"{job} then", "Peak memory", peak / 1e9, " GB")
    for row, (seconds, least) in ours.items():
        yield table.cell(row, "Speed", then / seconds, SPEED, at_least=least)


def _write_shuffled(g: pg.Graph, path: Path) -> None:
    """Each edge comes once, either way round."""
    random, (us, vs) = np.random.default_rng(0), g.edge_ends()
    order = random.permutation(g.num_edges)
    with open(path, "wb") as file:
        file.write(b"source,target\n")
        for some in np.array_split(order, 64):
            ends = np.stack([us[some], vs[some]]).astype(np.int64)
            write_lines(file, list(np.where(random.random(len(some)) < 0.5, ends, ends[::-1])), ",")


def text_file(bench: Bench) -> Iterator[Figure]:
    path, g = bench.cache / "shuffled.csv", pg.kronecker_graph(bench.size(23, 12), device="cpu")
    table, m = (
        Table(f"kron23, of {g.num_edges:,} edges, in a shuffled CSV file", "Job"),
        g.num_edges,
    )
    _write_shuffled(g, path)
    _write_shuffled(pg.kronecker_graph(bench.size(16, 8), device="cpu"), Path(f"{path}.small"))
    del g
    seconds, peak = _opening(ROOT, path, bench.threads)
    yield table.cell("Reading", "Size", path.stat().st_size / 1e9, " GB")
    yield table.cell("Reading", "Time", seconds, " s")
    yield table.cell(
        "Reading", "Peak memory", peak / 1e9, " GB", at_most=(12 * m + _SLACK_BYTES) / 1e9
    )
    if not bench.rehearsal:
        yield from _against_before(path, bench.threads, "Reading", {"Reading": (seconds, 2)})
    path.unlink()


def saved_graphs(bench: Bench) -> Iterator[Figure]:
    """The files are in the system's cache, as they are for every reader but the first."""
    plain, mappable = bench.cache / "plain.pggpu", bench.cache / "mappable.pggpu"
    g, small = (pg.kronecker_graph(scale, device="cpu") for scale in (bench.size(23, 12), 8))
    table, m = Table(f"kron23, of {g.num_edges:,} edges, in a saved file", "File"), g.num_edges
    for row, path in (("Ordinary", plain), ("Mappable", mappable)):
        pg.save(small, f"{path}.small", mappable=path == mappable)
        saving = timed(lambda g=g, path=path: pg.save(g, path, mappable=path == mappable))
        yield table.cell(row, "Size", path.stat().st_size / 1e9, " GB")
        yield table.cell(row, "Saving", saving.seconds, " s")
    del g

    loading, peak = _opening(ROOT, plain, bench.threads)
    yield table.cell("Ordinary", "Loading", loading, " s")
    yield table.cell(
        "Ordinary", "Peak memory", peak / 1e9, " GB", at_most=(12 * m + _SLACK_BYTES) / 1e9
    )
    copying, peak = _opening(ROOT, mappable, bench.threads)
    yield table.cell("Mappable", "Loading", copying, " s")
    yield table.cell("Mappable", "Peak memory", peak / 1e9, " GB")
    mapping = _opening(ROOT, mappable, bench.threads, mmap=True)[0]
    yield table.cell("Mappable", "Mapping", mapping, " s")

    table, size = Table("Four processes that map it, together", "Memory"), mappable.stat().st_size
    before, after = _sharing(mappable, bench.threads)
    yield table.cell("Taken by mapping", "Times the file", (after - before) / size, at_most=1.2)
    yield table.cell("With their interpreters", "Times the file", after / size)

    if not bench.rehearsal:  # in which compiling that commit's kernels would take longest
        ours = {"Loading": (loading, 2), "Mapping": (mapping, 10)}
        yield from _against_before(plain, bench.threads, "Loading", ours)
    for path in (plain, mappable):
        path.unlink()
