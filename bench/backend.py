"""NetworkX with our backend, against NetworkX alone."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx

from bench.measure import Bench, Result, race

_JOBS = {
    "triangles": nx.triangles,
    "jaccard_coefficient of G.edges": lambda G, **how: list(
        nx.jaccard_coefficient(G, G.edges, **how)
    ),
    "harmonic_centrality": nx.harmonic_centrality,
}


def _uncached(job: Any, graph: nx.Graph) -> None:
    graph.__networkx_cache__.clear()
    job(graph, backend="pggpu")


def through_networkx(bench: Bench) -> Iterator[Result]:
    nx.config.warnings_to_ignore.add("cache")
    nx.config.backends.pggpu.device = "cpu"
    for name, g in bench.public("MIT8.edgelist").items():
        graph = g.to_networkx()
        for title, job in _JOBS.items():
            ours = partial(_uncached, job, graph), partial(job, graph, backend="pggpu")
            ours[1]()  # compiles
            first, cached, peer = race(*ours, partial(job, graph, backend="networkx"))
            for what, seconds, target in (("with conversion", first, 5), ("cached", cached, 50)):
                yield Result(
                    f"{title}, {what}", name, peer / seconds, "×", target, None, seconds, peer
                )
