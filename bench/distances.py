"""Centralities, diameters and distance distributions, against igraph and NetworKit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import igraph
import networkit
import numpy as np

import pggpu as pg
from bench.figures import Figure, Table
from bench.graphs import USUAL, numbered
from bench.measure import BETWEENNESS_SOURCES, JOBS, Bench, in_networkit, on
from bench.stopwatch import race

_LONG = ("4elt", "power")


def harmonic(bench: Bench) -> Iterator[Figure]:
    table = Table("Exact harmonic centrality")
    peers = {
        "igraph": lambda g: igraph.Graph(g.num_vertices, np.c_[g.edge_ends()]).harmonic_centrality,
        "NetworKit": in_networkit(networkit.centrality.HarmonicCloseness, False),
    }
    for name, g in bench.small("wiki-Vote", "squirrel", *_LONG).items():
        target = 1 if name in _LONG else 50
        yield from bench.compare(table, name, g, pg.harmonic_centrality, peers, target)


def betweenness(bench: Bench) -> Iterator[Figure]:
    table = Table(f"Betweenness from {BETWEENNESS_SOURCES} sources")
    peer = in_networkit(networkit.centrality.EstimateBetweenness, BETWEENNESS_SOURCES, True, True)
    for name, g in bench.large(*USUAL).items():
        yield from bench.compare(table, name, g, JOBS["Betweenness"], {"NetworKit": peer}, 2)


def diameters(bench: Bench) -> Iterator[Figure]:
    table = Table("The diameter")
    peer = in_networkit(networkit.distance.Diameter, networkit.distance.DiameterAlgo.EXACT)
    for name, g in (bench.small(*_LONG) | bench.large(*USUAL)).items():
        yield from bench.compare(table, name, g, pg.diameter, {"NetworKit": peer}, 1)


def _error(within: Any, truth: np.ndarray) -> float:
    """The root mean square relative error of the pairs within 1, 2, ... hops."""
    padded = np.r_[within, np.full(len(truth), within[-1])][: len(truth)]
    return float(np.sqrt(np.mean((padded / truth - 1) ** 2)))


def distribution(bench: Bench) -> Iterator[Figure]:
    """HyperBall gets the fewest registers whose mean error is no more than the peer's."""
    table = Table("The distance distribution, by HyperBall")
    for name, whole in (bench.small("facebook", *_LONG) | bench.large("slashdot")).items():
        g = numbered(whole.largest_component())  # the peer takes only one
        truth = np.cumsum(pg.distance_distribution(g)[1:])
        peer = in_networkit(networkit.distance.NeighborhoodFunctionApproximation)(g)
        theirs = np.mean([_error(peer().getNeighborhoodFunction(), truth) for _ in range(4)])
        for k in 64 * 2 ** np.arange(7):
            ours = partial(pg.distance_distribution, method="hyperball", k=k)
            error = np.mean([_error(np.cumsum(ours(g, seed=s)[1:]), truth) for s in range(8)])
            if error <= theirs:
                break
        seconds, other = race(on(g, ours), peer)
        yield from table.race(name, seconds, {"NetworKit": other}, at_least=2)
        yield table.cell(name, "Our k", k)
        yield table.cell(name, "Our error", 100 * error, "%")
        yield table.cell(name, "Its error", 100 * theirs, "%")
