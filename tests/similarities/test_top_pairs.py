import importlib
import math
import pickle

import numpy as np
import pytest
import scipy.sparse

import pggpu as pg
from pggpu.similarities.diamonds import Diamonds
from tests.graphs import EXPECTED, PUBLIC, SMALL, every_public_graph, every_small_graph, listed


def best_counts(g, k):
    matrix = g.to_scipy().sign()
    return sorted(scipy.sparse.triu(matrix @ matrix, 1).data, reverse=True)[:k]


@every_small_graph
@pytest.mark.parametrize("k", [0, 1, 25])
def test_exact_pairs_equal_the_matrix_product(reference, k, device):
    g = pg.Graph.from_networkx(reference, device=device)
    pairs, scores = pg.top_pairs(g, k, "exact")
    assert (
        listed(scores) == best_counts(g, k) == listed(pg.similarity(g, pairs, "common_neighbors"))
    )
    assert len({(u, v) for u, v in listed(pairs) if u < v}) == len(scores)
    assert listed(pairs) == listed(pg.top_pairs(g.to("cpu"), k).pairs)


@pytest.mark.filterwarnings("ignore:.* diamonds were too few")
@pytest.mark.parametrize("method", ["exact", "diamond"])
def test_k_larger_than_what_exists(method, device):
    g = pg.Graph.from_edges([0, 1, 2, 5], [1, 2, 3, 6], device=device)
    assert listed(pg.top_pairs(g, 10**12, method).pairs) == [[0, 2], [1, 3]]
    for name in ("no vertices", "no edges"):
        assert pg.top_pairs(
            pg.Graph.from_networkx(SMALL[name], device=device), 3, method
        ).pairs.shape == (0, 2)


@every_public_graph
def test_public_graphs(name):
    g = pg.read_graph(PUBLIC / name, weights=False, device="cpu")
    assert pg.top_pairs(g, 100).scores.sum() == EXPECTED[name]["top_100_common_neighbors_sum"]


def test_a_star_of_100_000_leaves(device):
    leaves = np.arange(1, 100_001)
    pairs, scores = pg.top_pairs(pg.Graph.from_edges(0 * leaves, leaves, device=device), 10)
    assert listed(scores) == [1] * 10
    assert len({tuple(pair) for pair in listed(pairs) if 0 not in pair}) == 10


def test_diamonds_find_the_top_pairs_and_report_the_bound(device):
    g = pg.kronecker_graph(9, 8, device=device)
    top, truth = pg.top_pairs(g, 20, "diamond"), best_counts(g, 20)
    assert listed(top.scores) == truth
    matrix = g.to_scipy()
    three_paths = (matrix @ matrix @ matrix).sum()
    bound = 12 * three_paths * math.log(2 * 512**2 / 0.05) / truth[-1] ** 2
    assert (top.method, top.samples_needed) == ("diamond", math.ceil(bound))
    few, on_cpu = (
        pg.top_pairs(h, 20, "diamond", samples=500, candidates=20) for h in (g, g.to("cpu"))
    )
    assert listed(few.pairs) == listed(on_cpu.pairs)
    assert pickle.loads(pickle.dumps(on_cpu)).samples == 500


def test_sampling_says_when_a_huge_column_starves_it():
    with pytest.warns(pg.GraphWarning, match="diamonds were too few"):
        pg.top_products(np.array([[100.0, 0, 0], [0, 2, 3]]), k=1, method="diamond", device="cpu")


def test_repeated_boolean_entries_are_one():
    matrix = scipy.sparse.coo_array((np.ones(3, bool), ([0, 0, 0], [0, 0, 1])))
    assert listed(pg.top_products(matrix, device="cpu").scores) == [1]


def test_a_vote_is_worth_the_squared_product(device):
    random = np.random.default_rng(0)
    a, b = random.normal(size=(6, 3)), random.normal(size=(6, 4))
    backend = pg.kronecker_graph(1, device=device).backend
    with backend.activate():
        product = importlib.import_module("pggpu.similarities.top_products")._Product(
            backend, a, b, False
        )
        diamonds = Diamonds(backend, product.graph, 3, False, None)
        nothing = backend.xp.empty(0, np.int64)
        _, votes = diamonds._vote(nothing, nothing, 400_000, 1, diamonds.norms >= 0)
    ordered = (a.T @ b)[np.ix_(listed(product.left.original), listed(product.right.original))]
    estimates = pg.to_numpy(votes) / 2**24 * diamonds.scale**2 * diamonds.total_weight / 400_000
    assert estimates == pytest.approx(ordered.ravel() ** 2, abs=0.02 * (ordered**2).max())


@pytest.mark.parametrize("function", ["top_pairs", "top_products"])
def test_auto_samples_where_pruning_fails(function, monkeypatch):
    monkeypatch.setattr("pggpu.similarities.diamonds.WORTH_SAMPLING", 0)
    monkeypatch.setattr("pggpu.similarities.diamonds._PATHS_PER_DRAW", 4)
    us, vs = np.random.default_rng(0).integers(2, 8000, (2, 400_000))
    shared = np.arange(2, 92)  # twins whose degree is below most others', so nothing is pruned
    with_twins = np.r_[us, 0 * shared, 0 * shared + 1], np.r_[vs, shared, shared]

    def top(edges):
        g = pg.Graph.from_edges(*edges, device="cpu")
        if function == "top_pairs":
            return pg.top_pairs(g, 1)
        return pg.top_products(g.to_scipy(), k=1, device="cpu")

    found = top(with_twins)
    assert (found.method, listed(found.pairs), listed(found.scores)) == ("diamond", [[0, 1]], [90])
    assert top((us, vs)).method == "exact"


def matrices(case):
    random = np.random.default_rng(len(case))
    a, b = (random.normal(size=(30, n)) * random.lognormal(0, 0.7, n) for n in (90, 70))
    a, b = a * (random.random(a.shape) < 0.4), b * (random.random(b.shape) < 0.4)
    a[:, 5] = 0
    return {
        "signed": (a, b),
        "non-negative": (abs(a), abs(b)),
        "all negative": (abs(a), -abs(b)),
        "gram": (a, None),
        "badly scaled": (a * 1e40, b * 1e-30),
        "symmetric": (a[:, :30] + a[:, :30].T, None),
    }[case]


@pytest.mark.parametrize("absolute", [False, True])
@pytest.mark.parametrize("form", ["dense", "sparse", "mixed"])
@pytest.mark.parametrize(
    "case", ["signed", "non-negative", "all negative", "gram", "symmetric", "badly scaled"]
)
def test_products_equal_dense_algebra(case, form, absolute, device):
    a, b = matrices(case)
    product = np.triu(a.T @ a, 1) if b is None else a.T @ b
    ranks = np.where(product == 0, -np.inf, abs(product) if absolute else product)
    expected = np.transpose(np.unravel_index(np.argsort(-ranks, axis=None)[:12], product.shape))
    a = a if form == "dense" else scipy.sparse.csc_array(a)
    b = scipy.sparse.coo_array(b) if form == "sparse" and b is not None else b
    methods = ["exact"] if case == "all negative" and not absolute else ["exact", "diamond"]
    for method in methods:
        pairs, values = pg.top_products(a, b, 12, method, absolute=absolute, device=device)
        assert listed(pairs) == listed(expected)
        assert listed(values) == pytest.approx(product[tuple(expected.T)])


def test_dense_products_across_many_tiles(monkeypatch):
    monkeypatch.setattr(
        importlib.import_module("pggpu.similarities.top_products"), "BATCH_RESULTS", 512 * 50
    )
    a = np.random.default_rng(0).normal(size=(8, 1500))
    expected = np.sort(np.triu(a.T @ a, 1), axis=None)[::-1][:300]
    assert pg.top_products(a, k=300, device="cpu").scores == pytest.approx(expected)


@pytest.mark.parametrize("method", ["exact", "diamond"])
@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (3, 1), (4, 4)])
def test_products_of_nothing(shape, method, device):
    for matrix in (np.zeros(shape), scipy.sparse.csr_array(shape)):
        assert pg.top_products(matrix, method=method, device=device).pairs.shape == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((np.ones((2, 3)), np.ones((4, 3))), {}, "A has 2 rows, but B has 4"),
        ((np.ones(3),), {}, "two-dimensional"),
        ((np.array([[1, np.nan]]),), {}, "entries of A must be finite"),
        ((np.eye(2), scipy.sparse.csr_array([[np.inf], [1]])), {}, "entries of B must be finite"),
        ((np.eye(2) * 1e200,), {}, "overflow"),
        ((np.eye(2),), {"method": "wedge"}, "unknown method"),
        ((np.eye(2),), {"samples": 10}, "apply to"),
        ((np.eye(2),), {"method": "diamond", "candidates": 3}, "candidates must be at least 10"),
    ],
)
def test_bad_matrices(arguments, options, message, device):
    with pytest.raises(ValueError, match=message):
        pg.top_products(*arguments, **options, device=device)
