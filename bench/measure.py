"""What every section is given: the graphs, and a way to race on them."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import pggpu as pg
from bench.figures import Figure, Table
from bench.graphs import LARGE, SMALL, Graphs, fresh
from bench.stopwatch import Job, limited, race

Call = Callable[[Any], Any]  # of a graph
Peer = Callable[[Any], Job]  # prepares its own form of a graph, and returns the job to time

LIMIT_SECONDS = 6
BETWEENNESS_SOURCES = 32
JOBS: dict[str, Call] = {  # one of each kind of inner loop
    "Triangles": pg.count_triangles,
    "Jaccard of every edge": pg.similarity,
    "The same by a hybrid sketch": lambda g: pg.similarity(pg.sketch(g, "hybrid")),
    "HyperBall": partial(pg.distance_distribution, method="hyperball", k=64),
    "Betweenness": partial(pg.betweenness_centrality, samples=BETWEENNESS_SOURCES),
    "PageRank": pg.pagerank,
    "One search": lambda g: pg.shortest_distances(g, g.vertices[g.degrees.argmax()]),
    "Trusses": pg.truss_numbers,
}


def on(g: Any, call: Call) -> Job:
    """A job that does all its own preparing each time."""
    return lambda: call(fresh(g))


def to_networkit(g: pg.Graph) -> Any:
    import networkit  # here, so that sections which race other peers need not load it

    ends = tuple(end.astype(np.uint64) for end in g.edge_ends())
    graph = networkit.GraphFromCoo(ends, n=g.num_vertices, directed=g.directed)
    graph.indexEdges()
    return graph


def in_networkit(algorithm: Callable[..., Any], *arguments: Any) -> Peer:
    def prepare(g: pg.Graph) -> Job:
        graph = to_networkit(g)

        def job() -> Any:
            made = algorithm(graph, *arguments)
            made.run()
            return made

        return job

    return prepare


class Bench(Graphs):
    def __init__(self, folder: Path, cache: Path, rehearsal: bool, threads: int) -> None:
        super().__init__(folder, cache, rehearsal)
        self.threads = threads
        pg.set_num_threads(threads)
        pg.count_triangles(pg.kronecker_graph(4, device="cpu"))  # starts numba, for every fork
        device = pg.kronecker_graph(1).device
        self.gpu = None if device == "cpu" else device

    def compare(
        self,
        table: Table,
        name: str,
        g: Any,
        ours: Call,
        peers: dict[str, Peer],
        at_least: float | None = None,
        limit: float = LIMIT_SECONDS,
        agrees: Callable[[Any], bool] | None = None,
    ) -> Iterator[Figure]:
        """Time `ours` against the fastest peer. `agrees` checks each peer's answer."""
        cpu, others = limited(lambda: on(g, ours), limit).seconds, {}
        for title, peer in peers.items():
            others[title], is_right = limited(partial(peer, g), limit, agrees or (lambda _: True))
            assert is_right is not False, f"{title} has another answer on {name}"
        yield from table.race(name, cpu, others, limit, at_least)
        if self.gpu:
            yield table.cell(name, "pggpu on the GPU", self.gpu_seconds(g, ours), " s")

    def gpu_seconds(self, g: Any, call: Call) -> float:
        """Time a job on a graph that is already on the GPU, until the device is idle again."""
        import cupy

        job = on(g.to(self.gpu), call)
        job()  # compiles
        return race(lambda: (job(), cupy.cuda.runtime.deviceSynchronize()), seconds=2)[0]


def sizes(bench: Bench) -> Iterator[Figure]:
    table = Table("The graphs")
    for name, g in (bench.large(*LARGE) | bench.small(*SMALL)).items():
        yield table.cell(name, "Vertices", g.num_vertices)
        yield table.cell(name, "Edges", g.num_edges)
        yield table.cell(name, "Greatest degree", g.degrees.max())
        yield table.cell(name, "Triangles", int(pg.count_triangles(g)))


def right_answers(bench: Bench) -> Iterator[Figure]:
    table, graphs = Table("Against the reference values", "Answer"), bench.small(*bench.expected)
    jobs = {
        "Triangles": ("triangles", pg.count_triangles),
        "4-cliques": ("four_cliques", pg.count_cliques),
        "Top 100 pairs": ("top_100_common_neighbors_sum", lambda g: pg.top_pairs(g, 100)[1].sum()),
        "Harmonic centrality": (
            "harmonic_centrality_sum",
            lambda g: pg.harmonic_centrality(g).sum(),
        ),
        "Diameter": ("diameter", pg.diameter),
    }
    for title, (key, job) in jobs.items() if graphs else ():
        right = sum(abs(job(g) - bench.expected[name][key]) < 1e-3 for name, g in graphs.items())
        yield table.cell(title, "Graphs", len(graphs))
        yield table.cell(title, "Right", int(right), at_least=len(graphs))
