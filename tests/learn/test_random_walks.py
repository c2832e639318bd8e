from collections import Counter, defaultdict
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy.stats import binom

import pggpu as pg
from pggpu.backends.contracts.walks import BUCKET, VACANT
from tests.graphs import from_pairs, listed

BIASES = [
    (1, 1),
    (0.25, 4),
    (4, 0.25),
    (3, 1),
    (1, 2),
    (2, 9),
    (0.1, 1),
    (30, 30),
    (1e9, 1e9),
    (1e-9, 1e-8),
]
BIASES += [(1e40, 1e-3), (1e-25, 1), (1e100, 1e100), (1e30, 1e25)]
WEIGHTS = {
    "none": None,
    "mild": [0.0, 0.5, 1.0, 3.0],
    "wild": [0.0, 1e-30, 3e-30, 1e-25, 1e-9, 1.0],
    "vast": [1e300, 2e300, 1e275],
}


def awkward_graph(weights, directed, device="cpu", n=12):
    """A hub, triangles, leaves and a vertex with no edges."""
    random = np.random.default_rng(1)
    pairs = {(0, v) for v in range(1, n)} | set(nx.gnm_random_graph(n - 3, n, seed=1).edges)
    pairs = sorted(pairs | {(v, u) for u, v in pairs if directed and (u + v) % 3})
    values = WEIGHTS[weights] and random.choice(WEIGHTS[weights], len(pairs))
    return from_pairs(pairs, device, weights=values, directed=directed, num_vertices=n + 1)


def exact_law(graph, t, v, p, q):
    def bias(x):
        return 1 if t is None else p if x == t else 1 if graph.has_edge(t, x) else q

    chances = {x: Fraction(graph[v][x].get("weight", 1)) / Fraction(bias(x)) for x in graph[v]}
    total = sum(chances.values())
    return {x: float(chance / total) for x, chance in chances.items()} if total else {v: 1.0}


def assert_lawful(g, walks, p, q):
    graph, seen, n = g.to_networkx(), defaultdict(Counter), g.num_vertices + 1
    before = np.c_[np.full(len(walks), n - 1), walks[:, :-2]]
    steps, counts = np.unique((before * n + walks[:, :-1]) * n + walks[:, 1:], return_counts=True)
    for step, count in zip(steps.tolist(), counts.tolist(), strict=True):
        seen[step // n // n, step // n % n][step % n] = count
    for (t, v), found in seen.items():
        law = exact_law(graph, None if t == n - 1 else t, v, p, q)
        assert set(found) <= set(law)
        counts, draws = np.array([found[x] for x in law]), (found.total(), list(law.values()))
        assert np.minimum(binom.cdf(counts, *draws), binom.sf(counts - 1, *draws)).min() > 1e-7


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_steps_follow_the_exact_law(weights, directed):
    g = awkward_graph(weights, directed)
    for p, q in BIASES:
        walks = pg.random_walks(g, np.repeat(g.vertices, 3000), 4, p=p, q=q, weighted=True)
        assert_lawful(g, walks, p, q)


def test_a_wrong_law_would_be_seen():
    g = awkward_graph("none", False)
    with pytest.raises(AssertionError):
        assert_lawful(g, pg.random_walks(g, np.repeat(g.vertices, 9000), 4, q=2), 1, 2.4)


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("weights", ["none", "mild", "wild"])
def test_every_device_takes_the_same_walks(weights, directed, device, monkeypatch):
    monkeypatch.setattr("pggpu.backends.cuda.walks._MOST_WALKS", 35)
    monkeypatch.setattr("pggpu.backends.cuda.walks._MOST_TURNS", 9)
    here, there = (awkward_graph(weights, directed, each, 40) for each in ("cpu", device))
    for p, q in [(1, 1), (0.25, 4), (2, 9), (4, 0.25), (1e-25, 1), (1e30, 1e25)]:
        expected, found = (
            pg.random_walks(g, None, 11 if p < 9 else 4, p=p, q=q, weighted=True)
            for g in (here, there)
        )
        assert (type(found), listed(found)) == (type(there.degrees), listed(expected))


def test_exact_draws_between_long_rows_agree_too(device):
    pairs = [(0, 1), *((0, v) for v in range(2, 150)), *((1, v) for v in range(80, 200))]
    weights = np.array([1e6, *np.random.default_rng(0).random(len(pairs) - 1)])
    here, there = (from_pairs(pairs, each, weights=weights) for each in ("cpu", device))
    expected, found = (
        pg.random_walks(g, [0, 1] * 16, 2, p=1e12, q=2, weighted=True) for g in (here, there)
    )
    assert listed(found) == listed(expected)
    assert_lawful(
        here, pg.random_walks(here, [0, 1] * 3000, 2, p=1e12, q=2, weighted=True), 1e12, 2
    )


@pytest.mark.parametrize("q", [1, 0.5])
def test_walks_depend_on_the_seed_and_not_on_the_threads(q):
    g, found = pg.kronecker_graph(9, device="cpu"), []
    for threads, seed in [(1, 0), (3, 0), (3, 1)]:
        pg.set_num_threads(threads)
        found.append(pg.random_walks(g, None, 60, q=q, seed=seed))
    assert np.array_equal(found[0], found[1])
    assert not np.array_equal(found[1], found[2])


@pytest.mark.parametrize("weighted", [False, True])
def test_a_hub_that_rejects_every_try_is_not_read(weighted):
    """These 200,000 visits would take minutes if each went through the hub's row."""
    leaves = np.arange(1, 200_001)
    g = pg.Graph.from_edges(0 * leaves, leaves, 1.0 + leaves % 2, device="cpu")
    walks = pg.random_walks(g, leaves, 2, p=1e30, q=1e20, weighted=weighted)
    assert not (walks[:, 0] == walks[:, 2]).any()
    assert np.mean(walks[:, 2] % 2) == pytest.approx(2 / 3 if weighted else 1 / 2, abs=0.005)


def test_hashed_rows_hold_their_own_members(device):
    g = pg.kronecker_graph(7, device=device)
    with g.backend.activate():
        slots = pg.to_numpy(g.backend.walks.hash_rows(g.csr))
    indptr, indices = pg.to_numpy(g.indptr), pg.to_numpy(g.indices)
    rows = np.split(slots, BUCKET * (indptr // 4 + np.arange(len(indptr)))[1:-1])
    assert np.array_equal(np.concatenate([np.sort(row[row != VACANT]) for row in rows]), indices)


@pytest.mark.parametrize("q", [1, 2])
def test_labels_dead_ends_and_empty_inputs(q, device):
    g = from_pairs([("a", "b"), ("b", "c")], device, directed=True, weights=[1.0, 0.0])
    assert listed(pg.random_walks(g, ["a", "c"], 3, q=q)) == [[*"abcc"], [*"cccc"]]
    assert listed(pg.random_walks(g, ["a"], 3, q=q, weighted=True)) == [[*"abbb"]]
    assert listed(pg.random_walks(g, ["b"], 0, q=q)) == [["b"]]
    assert pg.random_walks(g, [], 3, q=q).shape == (0, 4)
    bare = from_pairs([], device, weights=[], vertices=[7, 9])
    assert listed(pg.random_walks(bare, None, 2, q=q, weighted=True)) == [[7] * 3, [9] * 3]
    assert pg.random_walks(from_pairs([], device), None, 2, q=q).shape == (0, 3)


def test_bad_input_is_named():
    g = from_pairs([(0, 1), (1, 2)], "cpu", weights=[1.0, -1.0])
    for options, error, message in [
        ({"starts": [5]}, ValueError, "5 in starts is not a vertex"),
        ({"length": -1}, ValueError, "length must be"),
        ({"p": 0}, ValueError, "p must be above 0"),
        ({"q": 1e101}, ValueError, "q must be between 1e-100 and 1e"),
        ({"weighted": True}, ValueError, r"negative, but the edge \(1, 2\)"),
        ({"starts": [0] * 10**5, "length": 10**9}, MemoryError, "these walks"),
    ]:
        with pytest.raises(error, match=message):
            pg.random_walks(g, **{"starts": [0], "length": 2} | options)
