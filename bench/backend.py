"""NetworkX with our backend, against NetworkX alone."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import networkx as nx

from bench.figures import Figure, Table
from bench.measure import LIMIT_SECONDS, Bench
from bench.stopwatch import limited, race

_JOBS = {
    "`triangles`": nx.triangles,
    "`jaccard_coefficient` of every edge": lambda G, **how: list(
        nx.jaccard_coefficient(G, G.edges, **how)
    ),
    "`harmonic_centrality`": nx.harmonic_centrality,
}


def _uncached(job: Any, graph: nx.Graph) -> None:
    graph.__networkx_cache__.clear()
    job(graph, backend="pggpu")


def through_networkx(bench: Bench) -> Iterator[Figure]:
    nx.config.warnings_to_ignore.add("cache")
    nx.config.backends.pggpu.device = "cpu"
    for name, g in bench.small("wiki-Vote").items():
        graph, table = g.to_networkx(), Table(f"NetworkX's functions, on {name}", "Call")
        for row, job in _JOBS.items():
            first, cached = race(
                partial(_uncached, job, graph), partial(job, graph, backend="pggpu")
            )
            alone = partial(job, graph, backend="networkx")
            peer = limited(lambda alone=alone: alone, LIMIT_SECONDS).seconds
            yield from table.race(row, first, {"NetworkX": peer}, LIMIT_SECONDS, 5)
            yield table.cell(row, "Once converted", cached, " s")
