"""Centralities, diameters and distance sketches, against igraph and NetworKit."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import igraph
import networkit
import numpy as np

import pggpu as pg
from bench.measure import SOCIAL, Bench, Result, grid, race, to_networkit

_LONG = ("4elt.graph", "power.graph")


def _run(algorithm: Any, *arguments: Any) -> Any:
    job = algorithm(*arguments)
    job.run()
    return job


def centralities(bench: Bench) -> Iterator[Result]:
    public = bench.public(*bench.expected)
    sums = [
        abs(pg.harmonic_centrality(g).sum() - bench.expected[name]["harmonic_centrality_sum"])
        for name, g in public.items()
    ]
    right = sum(gap < 1e-3 for gap in sums)
    yield Result("Harmonic sums as in expected.json", "public", int(right), "", len(public))
    for name, g in bench.public("facebook_edges.csv", *_LONG).items():
        peers = (
            igraph.Graph(g.num_vertices, np.c_[g.edge_ends()]).harmonic_centrality,
            partial(_run, networkit.centrality.HarmonicCloseness, to_networkit(g), False),
        )
        what, speed = "Exact harmonic, against igraph or NetworKit", 1 if name in _LONG else 50
        yield bench.compare(what, name, g, pg.harmonic_centrality, *peers, at_least=speed)
    for name, g in bench.public("facebook_edges.csv", "MIT8.edgelist", *_LONG).items():
        peer = partial(
            _run, networkit.centrality.EstimateBetweenness, to_networkit(g), 256, True, True
        )
        ours = partial(pg.betweenness_centrality, samples=256)
        yield bench.compare(
            "Betweenness, 256 sources, against NetworKit", name, g, ours, peer, at_least=2
        )


def diameters(bench: Bench) -> Iterator[Result]:
    yield bench.agreement("diameter", pg.diameter)
    graphs = bench.public(*SOCIAL, *_LONG) | bench.large | {"grid 1,000²": grid(1000)}
    for name, g in graphs.items():
        exact = networkit.distance.DiameterAlgo.EXACT
        peer = partial(_run, networkit.distance.Diameter, to_networkit(g), exact)
        assert pg.diameter(g) == peer().getDiameter()[0]
        yield bench.compare("Diameter, against NetworKit", name, g, pg.diameter, peer, at_least=1)


def _error(within: Any, truth: np.ndarray) -> float:
    """The root mean square relative error of the pairs within 1, 2, ... hops."""
    padded = np.r_[within, np.full(len(truth), within[-1])][: len(truth)]
    return float(np.sqrt(np.mean((padded / truth - 1) ** 2)))


def distribution(bench: Bench) -> Iterator[Result]:
    """HyperBall gets the fewest registers whose mean error is no more than the peer's."""
    for name, g in bench.public("facebook_edges.csv", "squirrel_edges.csv", *_LONG).items():
        truth = np.cumsum(pg.distance_distribution(g)[1:])
        approximation = networkit.distance.NeighborhoodFunctionApproximation
        peer = partial(_run, approximation, to_networkit(g))
        theirs = np.mean([_error(peer().getNeighborhoodFunction(), truth) for _ in range(8)])
        for k in 64 * 2 ** np.arange(7):
            ours = partial(pg.distance_distribution, method="hyperball", k=k)
            error = np.mean([_error(np.cumsum(ours(g, seed=s)[1:]), truth) for s in range(16)])
            if error <= theirs:
                break
        what = f"HyperBall, k = {k}, error {error:.1%}, against NetworKit at {theirs:.1%}"
        yield bench.compare(what, name, g, ours, peer, at_least=2)


def sketches(bench: Bench) -> Iterator[Result]:
    for name, g in bench.public("facebook_edges.csv").items():
        yield Result("distance_sketch, k = 16", name, race(partial(pg.distance_sketch, g))[0], " s")
        yield Result("hop_sketch", name, race(partial(pg.hop_sketch, g))[0], " s")
        features = partial(pg.pair_features, pg.hop_sketch(g), g.edges())
        yield Result("pair_features of every edge", name, race(features)[0], " s")

    g, seeds, k = pg.kronecker_graph(10, 4, directed=True, device="cpu"), range(1500), 16
    exact = pg.distance_sketch(g, g.num_vertices)
    estimates = {
        "bottom-k": (np.inf, lambda s: pg.reachability_sketch(g, k, seed=s).sizes(), k - 2),
        "HIP": (4, lambda s: pg.distance_sketch(g, k, seed=s).ball_sizes(4), 2 * (k - 1)),
    }
    for title, (radius, estimate, inverse_variance) in estimates.items():
        truth = exact.ball_sizes(radius)
        errors = np.array([estimate(seed) / truth - 1 for seed in seeds])[:, truth > 10 * k]
        ratio = np.sqrt(np.mean(errors**2) * inverse_variance)
        yield Result(
            f"{title}: error over its stated bound, 1,500 seeds", "kron10", ratio, at_most=1.1
        )
        doubt = errors.mean(axis=1).std() / np.sqrt(len(seeds))
        yield Result(f"{title}: bias, ± {doubt:.1%}", "kron10", 100 * errors.mean(), "%")

    paths = [
        pg.Graph.from_edges(np.arange(n - 1), np.arange(1, n), directed=True, device="cpu")
        for n in (100_000, 1_000_000)
    ]
    short, long = race(*(partial(pg.reachability_sketch, path) for path in paths))
    what = "Reachability: a path of 1,000,000 over one of 100,000"
    yield Result(what, "paths", long / short, "×", None, 12, long, short)
