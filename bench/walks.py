"""Random walks against igraph, and what graph models pay for their batches and features."""

from collections.abc import Iterator
from functools import partial

import igraph
import numpy as np

import pggpu as pg
from bench.figures import Figure, Table
from bench.measure import Bench
from bench.stopwatch import race, timed

_LENGTH = 80
_BIASES = [(0.5, 2), (2, 0.5), (0.25, 4), (4, 0.25)]


def _graphs(bench: Bench) -> Iterator[tuple[str, pg.Graph]]:
    for name in ("web", "words", "roads"):
        yield from bench.large(name).items()
    yield "kron20", pg.kronecker_graph(bench.size(20, 9), device="cpu")


def _starts(g: pg.Graph, count: int) -> np.ndarray:
    return np.random.default_rng(0).choice(g.vertices[g.degrees > 0], count)


def walks(bench: Bench) -> Iterator[Figure]:
    """igraph takes one walk a call, and each call has a cost that grows with the graph. So it is
    given a single walk, with as many steps as all of ours."""
    uniform = Table("Uniform walks of 80 steps, for each step")
    biased = Table("node2vec walks, as a multiple of uniform ones")
    pg.random_walks(pg.kronecker_graph(4, device="cpu"), None, 2, q=2)  # compiles
    for name, g in _graphs(bench):
        starts = _starts(g, bench.size(50_000, 100))
        walk, steps = partial(pg.random_walks, g, starts, _LENGTH), len(starts) * _LENGTH
        peer = igraph.Graph(g.num_vertices, np.transpose(g.edge_ends()))
        ours, theirs = race(walk, partial(peer.random_walk, int(g.degrees.argmax()), steps))
        del peer
        yield uniform.cell(name, "pggpu", 1e9 * ours / steps, " ns")
        yield uniform.cell(name, "igraph", 1e9 * theirs / steps, " ns")
        yield uniform.cell(name, "Speed", theirs / ours, "×", at_least=10)

        hashing = timed(partial(pg.random_walks, g, starts[:1], 2, q=2)).seconds
        plain, *others = race(walk, *(partial(walk, p=p, q=q) for p, q in _BIASES))
        for (p, q), seconds in zip(_BIASES, others, strict=True):
            yield biased.cell(name, f"p = {p}, q = {q}", seconds / plain, "×", at_most=4)
        yield biased.cell(name, "Hashing, once", hashing, " s")


def batches(bench: Bench) -> Iterator[Figure]:
    table = Table("A batch of 1,024 seeds, with fan-outs of 15, 10 and 5")
    for name, g in _graphs(bench):
        sample = partial(pg.sample_neighbors, g, _starts(g, 1024), [15, 10, 5])
        yield table.cell(name, "Edges", sample()[1].shape[1])
        yield table.cell(name, "Time", 1000 * race(sample)[0], " ms")

    table = Table("Pair features of 10,000 edges")
    for name, g in bench.large("slashdot", "web", "words").items():
        edges = np.random.default_rng(0).choice(g.edges(), bench.size(10_000, 100))
        features = partial(pg.pair_features, pg.hop_sketch(g), edges)
        kept, left_out = race(features, partial(features, without_edge=True))
        yield table.cell(name, "With the edge", 1000 * kept, " ms")
        yield table.cell(name, "Without", 1000 * left_out, " ms")
