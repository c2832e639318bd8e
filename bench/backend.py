"""NetworkX with our backend, against NetworkX alone."""

import gc
import inspect
import re
import statistics
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import cycle, islice
from random import Random
from typing import Any

import networkx as nx

from bench.figures import Figure, Table
from bench.measure import LIMIT_SECONDS, Bench
from bench.stopwatch import apart, limited, race
from pggpu.interop import nx as backend
from pggpu.interop.nx.choices import networkxs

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


Call = Callable[..., Any]  # of a graph and one of its nodes

_MOST_RATIO = 1.5
_ROUND_SECONDS = 0.03
_SHORT_SECONDS = 50e-6  # below which NetworkX's own dispatching shows
_DIRECTED = (
    "weakly strongly in_degree out_degree reciprocity arborescence branching triadic acyclic"
)
# Their time grows with the square of the nodes, so they get the smaller graph.
_QUADRATIC = "all_pairs centrality average_shortest diameter eccentricity max_weight resistance"


def _graph(n: int, directed: bool) -> nx.Graph:
    random, graph = Random(0), nx.powerlaw_cluster_graph(n, 3 if n > 1000 else 1, 0.3, seed=0)
    graph = graph.to_directed() if directed else graph
    for _, _, data in graph.edges(data=True):
        data["weight"] = random.randint(1, 9)
    nx.set_node_attributes(graph, {0: "a", 1: "b"}, "label")
    return graph


def _forms(name: str) -> Iterator[tuple[str, Call]]:
    """Yield a function's plainest call, and those that ask it for little."""
    function = networkxs(name)
    parameters = inspect.signature(function).parameters

    def call(G: nx.Graph, v: int, little: str = "", **how: str) -> Any:
        near = next(iter(G[v]))
        needed = {"source": v, "n": v, "sources": [v], "target": near, "k": 3, "distance": 1}
        given = {k: x for k, x in needed.items() if k in parameters}
        given = {k: x for k, x in given.items() if parameters[k].default is parameters[k].empty}
        given |= {
            "modularity": {"communities": [G]},
            "max_weight_clique": {"weight": None},
            "katz_centrality": {"alpha": 0.01, "tol": 1e-3},
            "eigenvector_centrality": {"tol": 1e-3},
            "resistance_distance": {"nodeA": v, "nodeB": near},
            "shortest_path_length": {"source": v},
        }.get(name, {})
        if "ebunch" in parameters:
            given["ebunch"] = G.edges
        few = {"cutoff": 1, "target": near, "ebunch": [(v, near)], "k": 1, "nbunch": [v]}
        if little in parameters:
            given[little] = few.get(little, [v] if "average" in name or "cliq" in name else v)
        if isinstance(result := function(G, **given, **how), Iterator):
            deque(islice(result, 1 if little == "first" else None), 0)
        return result

    yield "", call
    for little in ("nodes", "u", "v", "nbunch", "ebunch", "cutoff", "target", "k"):
        if little in parameters and parameters[little].default is None:
            yield f"`{little}`", partial(call, little=little)
    if re.search(r"^all_|cliques|^(?!number).*components|jaccard|layers", name):
        yield "first item", partial(call, little="first")


def _seconds(call: Call, graph: nx.Graph, count: int, edits: bool, priority: bool) -> float:
    """Each round starts with nothing converted."""
    nodes = list(islice(cycle(Random(0).sample(range(len(graph)), 500)), count))
    graph.__networkx_cache__.clear()
    gc.collect()
    with nx.config(backend_priority=["pggpu"] if priority else []):
        start = time.process_time()
        for node in nodes:
            if edits:
                graph.add_node(node)
            with suppress(nx.NetworkXException):
                call(graph, node)
        return (time.process_time() - start) / count


def _compared(call: Call, graph: nx.Graph, count: int, edits: bool) -> tuple[float, float]:
    rounds: list[list[float]] = []
    while len(rounds) < 7 and count * sum(map(sum, rounds)) < 5 * _ROUND_SECONDS:
        rounds.append([_seconds(call, graph, count, edits, side) for side in (False, True)])
    theirs, ours = map(min, zip(*rounds, strict=True))
    return theirs, ours


def _in_a_new_process(name: str, n: int, priority: bool) -> float:
    nx.config.warnings_to_ignore.add("cache")
    return _seconds(next(_forms(name))[1], _graph(n, False), 1, False, priority)


def by_priority(bench: Bench) -> Iterator[Figure]:
    table, ratios = Table("Time under backend priority, as a multiple of NetworkX's", "Called"), {}
    for figure in _each_by_priority():
        yield figure
        if figure.at_most:
            ratios.setdefault(figure.column, []).append(figure.value)
    for row, values in ratios.items():
        yield table.cell(row, "Kinds of call", len(values))
        yield table.cell(row, "Median", statistics.median(values), "×")
        yield table.cell(row, "Greatest", max(values), "×")
        yield table.cell(row, f"Over {_MOST_RATIO}×", sum(value > _MOST_RATIO for value in values))


def _each_by_priority() -> Iterator[Figure]:
    """Every function that we serve, against NetworkX with no backend chosen."""
    nx.config.warnings_to_ignore.add("cache")
    nx.config.backends.pggpu.device = "cpu"
    graphs = {(n, way): _graph(n, way) for n in (500, 2000) for way in (False, True)}
    gc.freeze()  # or a collection of these would fall on one side or the other
    table = Table("Time under backend priority, over NetworkX's", "Call", in_manual=False)
    for name in backend.__all__:
        if "networkx" not in networkxs(name).backends:
            continue
        is_slow, directed = (any(w in name for w in s.split()) for s in (_QUADRATIC, _DIRECTED))
        graph = graphs[500 if is_slow else 2000, directed]
        with suppress(nx.NetworkXException):  # loading is the last rows' subject
            next(_forms(name))[1](graphs[500, directed], 0, backend="pggpu")
        for form, call in _forms(name):
            row = f"`{name}` {form}".strip()
            theirs, ours = _compared(call, graph, 1, False)
            times = {"Alone": (theirs, ours)}
            if (count := int(_ROUND_SECONDS / max(theirs, 1e-5))) > 1:
                times["In a loop"] = _compared(call, graph, count, False)
                times["Between edits"] = _compared(call, graph, count, True)
            theirs, ours = times.get("In a loop", times["Alone"])
            yield table.cell(row, "NetworkX", 1e6 * theirs, " µs")
            if theirs < _SHORT_SECONDS:
                yield table.cell(row, "Added", 1e6 * (ours - theirs), " µs")
            for column, (theirs, ours) in times.items():
                yield table.cell(row, column, ours / theirs, at_most=_MOST_RATIO)
    unserved = _compared(lambda G, v: nx.is_isolate(G, v), graphs[2000, False], 3000, False)
    row = "`is_isolate`, which we do not serve"
    yield table.cell(row, "NetworkX", 1e6 * unserved[0], " µs")
    yield table.cell(row, "Added", 1e6 * (unserved[1] - unserved[0]), " µs")
    gc.unfreeze()
    for name, n in [("triangles", 20_000), ("betweenness_centrality", 1001)]:
        theirs, ours = (apart(_in_a_new_process, name, n, side) for side in (False, True))
        yield table.cell(f"`{name}`", "In a new process", ours / theirs, at_most=_MOST_RATIO)
