"""The graphs, the stopwatch and the table rows that every section uses."""

import itertools
import json
import statistics
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import networkit
import numpy as np

import pggpu as pg

SOCIAL = ("facebook_edges.csv", "squirrel_edges.csv", "wiki-Vote.txt", "MIT8.edgelist")
BETWEENNESS_SOURCES = 32
JOBS: dict[str, Callable[[pg.Graph], Any]] = {  # one of each kind of inner loop
    "Triangles": pg.count_triangles,
    "Jaccard of every edge": pg.similarity,
    "The same by a hybrid sketch": lambda g: pg.similarity(pg.sketch(g, "hybrid")),
    "HyperBall": partial(pg.distance_distribution, method="hyperball", k=64),
    "Betweenness": partial(pg.betweenness_centrality, samples=BETWEENNESS_SOURCES),
    "PageRank": pg.pagerank,
}
_LEAST_SECONDS = 2  # a noisy spell can outlast all the rounds of a job that takes milliseconds
_PATIENCE_SECONDS = 15


@dataclass
class Result:
    """One figure. With a peer, `value` is the peer's time over ours."""

    what: str
    graph: str
    value: float
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None
    cpu_seconds: float | None = None
    peer_seconds: float | None = None
    gpu_seconds: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return bool(self.value >= self.at_least)
        return None if self.at_most is None else bool(self.value <= self.at_most)

    @staticmethod
    def titles(with_gpu: bool) -> list[str]:
        return ["Measure", "Graph", "CPU", *["GPU"] * with_gpu, "Other", "Result", "Target"]

    def cells(self, with_gpu: bool) -> list[str]:
        seconds = [self.cpu_seconds, *[self.gpu_seconds] * with_gpu, self.peer_seconds]
        times = ["" if s is None else f"{s:.3g} s" for s in seconds]
        target = ""
        if self.met is not None:
            bound = f"≤ {self.at_most:g}" if self.at_least is None else f"≥ {self.at_least:g}"
            target = f"{bound}{self.unit}" + ("" if self.met else ", **missed**")
        shown = f"{self.value:.3g}" if self.value < 1000 else f"{self.value:,.0f}"
        return [self.what, self.graph, *times, shown + self.unit, target]


def race(*jobs: Callable[[], Any], rounds: int = 9) -> list[float]:
    """Return each job's best time. Jobs take turns, so a noisy spell hurts them alike."""
    best, started = [float("inf")] * len(jobs), time.perf_counter()
    for turn in itertools.count(1):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
        elapsed = time.perf_counter() - started
        # The first round also warms up, which only very long jobs can ignore.
        patience = _PATIENCE_SECONDS * (4 if turn == 1 else 1)
        if elapsed > patience or (turn >= rounds and elapsed > _LEAST_SECONDS):
            break
    return best


def geometric_mean(results: Iterable[Result], at_least: float | None = None) -> Result:
    results = list(results)
    mean = statistics.geometric_mean(result.value for result in results)
    return Result(results[0].what, "geometric mean", mean, at_least=at_least)


def grid(side: int) -> pg.Graph:
    cells = np.arange(side * side).reshape(side, side)
    sources = np.r_[cells[:-1].ravel(), cells[:, :-1].ravel()]
    targets = np.r_[cells[1:].ravel(), cells[:, 1:].ravel()]
    return pg.Graph.from_edges(sources, targets, device="cpu")


def to_networkit(g: pg.Graph) -> Any:
    ends = tuple(end.astype(np.uint64) for end in g.edge_ends())
    graph = networkit.GraphFromCoo(ends, n=g.num_vertices, directed=g.directed)
    graph.indexEdges()
    return graph


def networkit_edge_triangles(g: pg.Graph) -> Callable[[], Any]:
    """Return a job that runs TriangleEdgeScore on a graph that is built and indexed already."""
    graph = to_networkit(g)
    return lambda: networkit.sparsification.TriangleEdgeScore(graph).run()


class Bench:
    def __init__(self, folder: Path, threads: int) -> None:
        self.folder, self.threads = folder, threads
        pg.set_num_threads(threads)
        networkit.setNumberOfThreads(threads)
        device = pg.kronecker_graph(1).device
        self.gpu = None if device == "cpu" else device

    @cached_property
    def expected(self) -> dict[str, dict[str, Any]]:
        path = self.folder / "expected.json"
        return json.loads(path.read_text()) if path.exists() else {}

    def public(self, *names: str) -> dict[str, pg.Graph]:
        return {
            name: pg.read_graph(self.folder / name, weights=False, device="cpu").to_undirected()
            for name in names
            if name in self.expected
        }

    @cached_property
    def large(self) -> dict[str, pg.Graph]:
        graphs = {}
        for facebook in self.public("facebook_edges.csv").values():
            matrix = facebook.to_scipy()
            graphs["fb2"] = pg.Graph.from_scipy((matrix @ matrix + matrix) > 0, device="cpu")
        graphs["kron18"] = pg.kronecker_graph(18, device="cpu")
        graphs["kron15d"] = pg.kronecker_graph(15, 256, device="cpu")
        return graphs

    def agreement(self, key: str, job: Callable[[pg.Graph], Any]) -> Result:
        """Count the public graphs on which `job` gives the value in expected.json."""
        public = self.public(*self.expected)
        right = sum(job(g) == self.expected[name][key] for name, g in public.items())
        return Result(f"{key} as in expected.json", "public", int(right), "", len(public))

    def compare(
        self,
        what: str,
        name: str,
        g: pg.Graph,
        ours: Callable[[pg.Graph], Any],
        *peers: Callable[[], Any],
        at_least: float | None = None,
    ) -> Result:
        """Time `ours` against the fastest of `peers`. A Graph caches nothing between calls."""
        cpu, *others = race(lambda: ours(g), *peers)
        times = (cpu, min(others), self.gpu_seconds(g, ours))
        return Result(what, name, min(others) / cpu, "×", at_least, None, *times)

    def gpu_seconds(self, g: pg.Graph, job: Callable[[pg.Graph], Any]) -> float | None:
        """Time a job on a graph that is already on the GPU, until the device is idle again."""
        if self.gpu is None:
            return None
        import cupy

        resident = g.to(self.gpu)
        return race(lambda: (job(resident), cupy.cuda.runtime.deviceSynchronize()))[0]
