import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.spectral.conjugate_gradients import Iteration
from tests.graphs import listed
from tests.spectral import dense


def shuffled(graph, seed=0):
    names = np.random.default_rng(seed).permutation(len(graph)).tolist()
    return nx.relabel_nodes(graph, dict(zip(graph, names, strict=True)))


def glued(count, seed):
    """Edges, cycles and cliques, each sharing one vertex with what came before."""
    graph, random = nx.empty_graph(1), np.random.default_rng(seed)
    for size in random.integers(2, 7, count):
        members = [int(random.integers(len(graph))), *range(len(graph), len(graph) + size - 1)]
        shape = nx.cycle_graph if random.random() < 0.5 else nx.complete_graph
        graph.add_edges_from(shape(members).edges)
    return shuffled(graph, seed)


SHAPES = {
    "one vertex": nx.empty_graph(1),
    "path": shuffled(nx.path_graph(700)),
    "cycle": shuffled(nx.cycle_graph(600)),
    "wheel": shuffled(nx.wheel_graph(400)),
    "windmill": shuffled(nx.windmill_graph(90, 3)),
    "glued": glued(80, 0),
    **{f"random {m}": nx.gnm_random_graph(200, m, seed=m) for m in (60, 110, 160, 220, 300, 500)},
}


@pytest.mark.parametrize("reference", SHAPES.values(), ids=SHAPES.keys())
def test_blocks_are_those_of_networkx(reference, device):
    n, depths = len(reference), {}
    for part in nx.connected_components(reference):
        depths |= nx.shortest_path_length(reference, min(part))
    blocks, heads = list(range(n)), list(range(n))
    for members in nx.biconnected_components(reference):
        head = min(members, key=depths.get)
        for v in members - {head}:
            blocks[v], heads[v] = min(members - {head}), head
    g = pg.Graph.from_scipy(nx.adjacency_matrix(reference, range(n)), device=device)
    with g.backend.activate():
        assert [listed(a) for a in g.backend.components.find_blocks(g.csr)] == [blocks, heads]


@pytest.fixture
def solves(monkeypatch):
    shapes, run = [], Iteration.run

    def noting(iteration, block, *arguments, **options):
        shapes.append(block.shape)
        return run(iteration, block, *arguments, **options)

    monkeypatch.setattr(Iteration, "run", noting)
    return shapes


@pytest.mark.parametrize("method", ["auto", "exact", "projection"])
def test_a_forest_takes_no_solve(method, device, solves):
    forest = nx.disjoint_union(nx.random_labeled_tree(400, seed=0), nx.star_graph(9))
    g = pg.Graph.from_networkx(dense.weighted(forest, 12), device=device)
    expected = 1 / pg.to_numpy(g.weights)
    assert listed(pg.effective_resistance(g, method=method)) == expected.tolist()
    some = pg.to_numpy(g.edges())[::7, ::-1]
    assert listed(pg.effective_resistance(g, some, method=method)) == expected[::7].tolist()
    assert solves == []


def test_small_blocks_are_solved_side_by_side_and_exactly(device, solves):
    g = pg.Graph.from_networkx(dense.weighted(glued(150, 1), 1), device=device)
    found = listed(pg.effective_resistance(g))
    assert found == pytest.approx(dense.resistances(g, g.edges()), rel=1e-7)
    assert [columns for _, columns in solves] == [8]


@pytest.mark.parametrize("seed", range(12))
def test_any_pairs_of_any_blocks(seed):
    reference, random = dense.weighted(glued(12, seed), 1), np.random.default_rng(seed)
    blocks = [sorted(members) for members in nx.biconnected_components(reference)]
    within = [random.choice(members, 2) for members in blocks for _ in range(3)]
    within = [pair for pair in within if pair[0] != pair[1] or seed % 2]
    anywhere = random.integers(0, len(reference), (20, 2))
    reference.add_edges_from([pair for pair in anywhere.tolist() if seed % 3 == 0], weight=0)
    g = pg.Graph.from_networkx(reference, device="cpu")
    for pairs in (None, within, anywhere):
        expected = dense.resistances(g, g.edges() if pairs is None else np.array(pairs))
        assert pg.effective_resistance(g, pairs) == pytest.approx(expected, rel=1e-7, abs=1e-9)
        rough = pg.effective_resistance(g, pairs, method="projection", error=0.05)
        assert rough == pytest.approx(expected, rel=0.15, abs=1e-9)


def test_a_few_bridges_of_a_large_block_are_exact():
    reference = dense.grid(40, 40)
    reference.add_edges_from([(5, 1600), (1600, 1601), (1601, 1602), (1602, 1603), (1601, 1603)])
    g = pg.Graph.from_networkx(reference, device="cpu")
    found = dict(zip(map(tuple, g.edges().tolist()), pg.effective_resistance(g), strict=True))
    assert found[5, 1600] == found[1600, 1601] == 1
