import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.distances.reachable_sets import hash_keys
from pggpu.support.seeds import permute
from tests.distances import shapes
from tests.graphs import from_pairs, listed

either_kind = pytest.mark.parametrize("kind", ["bottom_k", "k_mins"])


def rows_of(sketch):
    owners, table = (pg.to_numpy(sketch.arrays[name]) for name in ("owners", "table"))
    return table[owners]


def by_definition(g, kind, k, seed):
    reaches, n = shapes.distances(g) < np.inf, g.num_vertices
    hashes = np.array([permute(np.arange(n), int(key), 31) for key in hash_keys(kind, k, seed)])
    visible = np.where(reaches[:, None, :], hashes.astype(np.int64), NO_HASH)
    if kind == "k_mins":
        return visible.min(axis=2, initial=NO_HASH)
    return np.sort(np.c_[visible[:, 0], np.full((n, k), NO_HASH)])[:, :k]


@shapes.every_shape
@either_kind
@pytest.mark.parametrize("method", ["search", "propagation"])
def test_sketches_equal_their_definition(reference, kind, method, device):
    g, k = pg.Graph.from_networkx(reference, device=device), 3 if kind == "k_mins" else 5
    sketch = pg.reachability_sketch(g, k, kind=kind, method=method, seed=4)
    assert np.array_equal(rows_of(sketch), by_definition(g, kind, k, 4))


@either_kind
def test_rows_wider_than_a_warp(kind, device):
    g = pg.Graph.from_networkx(shapes.SHAPES["directed"], device=device)
    assert np.array_equal(
        rows_of(pg.reachability_sketch(g, 37, kind=kind)), by_definition(g, kind, 37, 0)
    )


@either_kind
def test_random_graphs_and_may_reach(kind):
    refused = unreachable = 0
    for seed, g in enumerate(shapes.random_graphs(40)):
        for method in ("search", "propagation"):
            sketch = pg.reachability_sketch(g, 8, kind=kind, method=method, seed=seed)
            assert np.array_equal(rows_of(sketch), by_definition(g, kind, 8, seed))
        reaches, may = shapes.distances(g).ravel() < np.inf, sketch.may_reach(shapes.all_pairs(g))
        assert may[reaches].all()
        refused, unreachable = refused + (~may).sum(), unreachable + (~reaches).sum()
    assert refused > 0.8 * unreachable


def test_small_sets_are_exact(device):
    g = from_pairs(["ab", "bc", "cb", "dc", "ef"], device, directed=True)
    sketch = pg.reachability_sketch(g, 8)
    assert [listed(each) for each in sketch.sizes(intervals=True)] == [[3, 2, 2, 3, 2, 1]] * 3
    assert listed(sketch.sizes(["f", "a"])) == [1, 3]
    assert sorted(listed(sketch.sample("a"))) == ["a", "b", "c"]
    assert listed(sketch.jaccard([("a", "d"), ("b", "c"), ("a", "e")])) == [0.5, 1, 0]
    assert listed(sketch.may_reach([("a", "c"), ("c", "a"), ("a", "d")])) == [True, False, False]
    union = sketch.union_size(["a", "d", "f"])
    assert (union.value, union.exact, float(sketch.union_size([]))) == (5, True, 0)
    assert listed(sketch.may_reach([])) == listed(sketch.jaccard([])) == []
    with pytest.raises(ValueError, match="'z' in vertices"):
        sketch.sample("z")


@shapes.every_shape
@either_kind
def test_groups(reference, kind, device):
    g = pg.Graph.from_networkx(reference, device=device)
    sketch = pg.reachability_sketch(g, 4, kind=kind)
    groups, hubs, links = map(listed, sketch.groups())
    group = dict(zip(listed(g.vertices), groups, strict=True))
    assert [group[hub] for hub in hubs] == list(range(len(hubs)))
    assert all(nx.has_path(reference, v, hubs[group[v]]) for v in reference)
    crossing = {(group[u], group[v]) for u, v in reference.edges if group[u] != group[v]}
    assert sorted(crossing) == list(map(tuple, links))
    assert nx.is_directed_acyclic_graph(nx.DiGraph(crossing))
    for v in list(reference)[:3]:
        assert set(listed(sketch.sample(v))) <= nx.descendants(reference, v) | {v}


@either_kind
def test_estimates_keep_their_stated_errors(kind):
    """In a chain of 100 rings of 10, a vertex reaches all later rings."""
    n, k = 1000, 16
    ring = np.arange(n)
    ends = np.r_[ring, ring[:-10:10]], np.r_[ring // 10 * 10 + (ring + 1) % 10, ring[10::10]]
    g = pg.Graph.from_edges(*ends, directed=True, device="cpu")
    truth, errors, covered, others = n - ring // 10 * 10, [], [], []
    for seed in range(300):
        sketch = pg.reachability_sketch(g, k, kind=kind, method="propagation", seed=seed)
        sizes, low, high = sketch.sizes(intervals=True)
        errors.append(sizes / truth - 1)
        covered.append((low <= truth) & (truth <= high))
        others.append([sketch.jaccard([(0, 600)])[0], float(sketch.union_size([500, 900])) / 1000])
    assert np.sqrt(np.mean(np.square(errors))) <= 1.1 / np.sqrt(k - 2)
    assert abs(np.mean(errors)) < 0.035
    assert np.mean(covered, axis=0).min() >= 0.91
    assert np.mean(others, axis=0) == pytest.approx([0.4, 0.5], abs=0.025)


def test_a_long_path_takes_linear_work(monkeypatch):
    n, visits = 50_000, []
    g = pg.Graph.from_edges(np.arange(n - 1), np.arange(1, n), directed=True, device="cpu")
    search = g.backend.shortest_paths.run_pruned

    def counted(*arguments):
        found = search(*arguments)
        visits.append(len(found.vertices))
        return found

    monkeypatch.setattr(g.backend.shortest_paths, "run_pruned", counted)
    assert listed(pg.reachability_sketch(g, 16).sizes([n - 5, n - 1])) == [5, 1]
    assert 15 * n < sum(visits) < 32 * n
