"""From a file to a graph."""

from collections.abc import Iterator
from functools import partial

import networkit
import networkx as nx
import numpy as np

import pggpu as pg
from bench.figures import Figure, Table
from bench.measure import Bench
from bench.stopwatch import race
from bench.streaming import write_edges


def files(bench: Bench) -> Iterator[Figure]:
    table, path = Table("A shuffled text edge list"), bench.cache / "edges.txt"
    ours = partial(pg.read_graph, path, device="cpu")
    theirs = partial(networkit.graphio.EdgeListReader(" ", 0).read, str(path))
    for name, g in bench.large("kron18", "web", "words", "slashdot", "gowalla", "roads").items():
        write_edges(path, [np.random.default_rng(0).permutation(g.edges())])
        assert ours().num_edges == g.num_edges
        seconds, peer = race(ours, theirs)
        yield from table.race(name, seconds, {"NetworKit": peer}, at_least=3)

    table, path = Table("GraphML"), bench.cache / "graph.graphml"
    for name, g in bench.small("MIT8").items():
        pg.write_graph(g, path)
        times = race(partial(pg.read_graph, path, device="cpu"), partial(nx.read_graphml, path))
        yield from table.race(name, times[0], {"NetworkX": times[1]}, at_least=3)
