import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import pggpu as pg
from tests.graphs import Tensor, by_vertex, contents, every_small_graph, from_pairs, listed
from tests.simulation.meter import metered


@every_small_graph
def test_networkx_round_trip(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    assert (g.num_vertices, g.num_edges) == (len(reference), reference.number_of_edges())
    assert listed(g.vertices) == sorted(reference)
    assert listed(g.edges()) == sorted(sorted(edge) for edge in reference.edges)
    assert by_vertex(g, g.degrees) == dict(reference.degree)
    assert nx.utils.edges_equal(g.to_networkx().edges(data=True), reference.edges(data=True))


@pytest.mark.filterwarnings("ignore:repeated edges")
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("combine", ["max", "min", "sum"])
@pytest.mark.parametrize("seed", range(3))
def test_random_multigraphs_match_a_dictionary(seed, combine, directed, device):
    random = np.random.default_rng(seed)
    labels = random.integers(-(10 ** (6 * seed + 2)), 10 ** (6 * seed + 2), 40)
    sources, targets = random.choice(labels, (2, 900))
    weights = random.normal(size=900)
    merged = {}
    for u, v, weight in zip(sources.tolist(), targets.tolist(), weights.tolist(), strict=True):
        if u != v:
            merged.setdefault((u, v) if directed else (min(u, v), max(u, v)), []).append(weight)
    g = pg.Graph.from_edges(
        sources, targets, weights, directed=directed, combine=combine, device=device
    )
    merge = {"max": max, "min": min, "sum": lambda values: np.cumsum(values)[-1]}[combine]
    edges = sorted(merged)
    assert contents(g) == (
        sorted({*sources, *targets}),
        [list(edge) for edge in edges],
        [merge(merged[edge]) for edge in edges],
        directed,
    )


def test_a_build_of_many_blocks_matches_scipy():
    random = np.random.default_rng(1)
    sources, targets = (random.random((2, 700_000)) ** 4 * 70_000).astype(int)
    weights = random.integers(1, 9, len(sources))
    g = pg.Graph.from_edges(
        sources, targets, weights, num_vertices=90_000, combine="sum", device="cpu"
    )
    arcs = scipy.sparse.coo_array(
        (weights * (sources != targets), (sources, targets)), (90_000,) * 2
    )
    assert (g.to_scipy() != arcs + arcs.T).nnz == 0


def test_only_differing_weights_warn(device):
    assert listed(pg.Graph.from_edges([0, 1], [1, 0], [2, 2], device=device).weights) == [2]
    with pytest.warns(pg.GraphWarning, match="different weights") as caught:
        assert listed(pg.Graph.from_edges([0, 1], [1, 0], [2, 3], device=device).weights) == [3]
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "labels",
    [
        [1, 2, 3],
        [-5, -1, 0],
        [7, 2**32 + 7, 2**40],
        [-(2**63), 0, 2**63 - 1],
        [-1, 2**63, 2**80],
        ["007", "7", "NA"],
        ["", "New York", "São Paulo"],
    ],
)
def test_labels_come_back_as_they_came(labels, device):
    a, b, c = labels
    g = from_pairs([(c, b), (b, a)], device)
    assert contents(g) == (labels, [[a, b], [b, c]], None, False)


@pytest.mark.parametrize("dtype", ["u1", "i2", ">i4", "u4", "u8", "f4", "f8", "O"])
def test_any_array_of_whole_numbers_will_do(dtype, device):
    ends = np.array([[3, 200], [200, 9]]).astype(dtype)
    ends.flags.writeable = False
    g = pg.Graph.from_edges(ends[:, 0], ends[:, 1], device=device)
    assert listed(g.edges()) == [[3, 200], [9, 200]]


def test_a_loop_keeps_its_vertex(device):
    assert contents(from_pairs([(0, 1), (2, 2)], device)) == ([0, 1, 2], [[0, 1]], None, False)


def test_a_graph_shares_no_writable_memory(device):
    sources, targets, weights = np.array([5, 1], "i4"), np.array([1, 2], "i4"), np.array([1.0, 2.0])
    g = pg.Graph.from_edges(sources, targets, weights, directed=True, device=device)
    before = contents(g)
    assert (listed(sources), listed(targets), listed(weights)) == ([5, 1], [1, 2], [1, 2])
    matrix = g.to_scipy()
    for array in (sources, weights, matrix.data, matrix.indices, matrix.indptr):
        array[:] = 0
    with g.backend.activate():
        for array in (g.vertices, g.weights, g.degrees, g.edges(), g.to_edge_index()):
            array[...] = 0
    assert contents(g) == before
    with pytest.raises(AttributeError):
        g.num_edges = 3


@pytest.mark.parametrize("form", ["csr", "csc", "coo", "lil", "dense"])
def test_matrices(form, device):
    def convert(dense):
        return dense if form == "dense" else scipy.sparse.coo_array(dense).asformat(form)

    arcs = np.array([[0, 2, 0, 0], [0, 0, 3, 0], [4, 0, 0, 0], [0, 0, 0, 0.0]])
    g = pg.Graph.from_scipy(convert(arcs), device=device)
    assert contents(g) == ([0, 1, 2, 3], [[0, 1], [1, 2], [2, 0]], [2, 3, 4], True)
    h = pg.Graph.from_scipy(convert(arcs + arcs.T), combine="sum", device=device)
    assert contents(h) == ([0, 1, 2, 3], [[0, 1], [0, 2], [1, 2]], [2, 4, 3], False)
    assert contents(pg.Graph.from_scipy(convert(arcs), directed=False, device=device)) == contents(
        h
    )
    assert contents(g.to_undirected()) == contents(h)
    assert np.array_equal(h.to_scipy().toarray(), arcs + arcs.T)
    assert pg.Graph.from_scipy(convert(arcs + 2 * arcs.T), device=device).directed
    assert pg.Graph.from_scipy(convert(arcs > 0), device=device).weights is None


def test_repeated_entries_add_up_and_stored_zeros_are_no_edges(device):
    matrix = scipy.sparse.coo_array(([1, 2, 3, 0], ([0, 0, 1, 1], [1, 1, 0, 2])), (3, 3))
    assert contents(pg.Graph.from_scipy(matrix, device=device))[1:] == ([[0, 1]], [3], False)
    assert matrix.nnz == 4


def test_a_corrupt_matrix_never_reaches_a_kernel(device):
    matrix = scipy.sparse.csr_array(np.ones((3, 3)))
    matrix.indices[1] = 99
    with pytest.raises(ValueError, match=r"ind|column"):
        pg.Graph.from_scipy(matrix, device=device)


def test_device_inputs_stay_on_the_device(simulated_gpu):
    from cupyx.scipy.sparse import coo_matrix

    rows, columns = (
        simulated_gpu.asarray(np.arange(2000)),
        simulated_gpu.asarray(np.arange(2000)[::-1]),
    )
    cupyx_matrix = coo_matrix((simulated_gpu.ones(2000), (rows, columns)))
    edge_index = Tensor(simulated_gpu.stack([rows, columns]))
    with metered() as work:
        graphs = [
            pg.Graph.from_scipy(cupyx_matrix),
            pg.Graph.from_edge_index(edge_index),
            pg.Graph.from_edges(rows * 10**9, columns * 10**9),
        ]
    assert [(g.device, g.num_edges) for g in graphs] == [("cuda:0", 1000)] * 3
    assert sum(work.uploads + work.downloads) < 500


@pytest.mark.parametrize("directed", [False, True])
def test_the_lists_are_given_in_order_and_without_a_copy(directed, device):
    g = pg.kronecker_graph(6, 4, directed=directed, device=device)
    rows = np.split(pg.to_numpy(g.indices), pg.to_numpy(g.indptr)[1:-1])
    reference = g.to_networkx()
    assert [row.tolist() for row in rows] == [sorted(reference[v]) for v in range(64)]
    assert (g.indptr.dtype, g.indices.dtype) == (np.int64, np.int32)


def test_the_arrays_for_kernels_are_views_that_refuse_writes():
    g = pg.kronecker_graph(6, device="cpu")
    sketch = pg.sketch(g, "bloom", size=64)
    assert sketch.table.shape == (64, 2)
    for owner, name in ((g, "indptr"), (g, "indices"), (sketch, "table")):
        assert np.shares_memory(getattr(owner, name), getattr(owner, name))
        with pytest.raises(ValueError, match="read-only"):
            getattr(owner, name)[0] = -1
    assert pg.count_triangles(g) == sum(nx.triangles(g.to_networkx()).values()) // 3


def test_edge_index(device):
    g = pg.Graph.from_edge_index(Tensor(np.array([[0, 3, 3], [3, 0, 1]])), device=device)
    assert contents(g) == ([0, 1, 2, 3], [[0, 3], [1, 3]], None, False)
    assert listed(g.to_edge_index()) == [[0, 1, 3, 3], [3, 3, 0, 1]]
    assert contents(pg.Graph.from_edge_index(g.to_edge_index(), device=device)) == contents(g)


def test_moving_and_pickling(device):
    g = pg.Graph.from_edges([10, 30], [20, 20], [1.5, 2.5], device="cpu")
    moved = g.to(device)
    assert moved.device == device
    assert moved.to(device) is moved
    assert contents(moved) == contents(moved.to("cpu")) == contents(g)
    assert contents(pickle.loads(pickle.dumps(moved))) == contents(g)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        (([0, 1], [1]), {}, ValueError, "2 sources but 1 targets"),
        (([0], [1], [1, 2]), {}, ValueError, "1 sources but 2 weights"),
        (([[0, 1]], [[1, 2]]), {}, ValueError, "one-dimensional"),
        (([0.5], [1]), {}, ValueError, "0.5 is not an integer"),
        ((np.array([np.nan]), [1]), {}, ValueError, "missing value, nan, at item 0"),
        ((np.array([2.0**25], "f4"), [1]), {}, ValueError, "float32 holds exactly"),
        (([0, "a"], [1, 2]), {}, TypeError, "mixes strings"),
        (([0], ["a"]), {}, TypeError, "both 0 and 'a'"),
        ((["a", None], ["b", "c"]), {}, ValueError, "missing value, None, at item 1"),
        ((np.ma.array([1, 2], mask=[0, 1]), [3, 4]), {}, ValueError, "masked"),
        (({1, 2}, [3, 4]), {}, TypeError, "is a set"),
        (([0], [1]), {"directed": "no"}, TypeError, "True or False"),
        (([True], [False]), {}, TypeError, "holds True"),
        (([0], [1], [np.inf]), {}, ValueError, "item 0 is inf"),
        (([0], [1], ["x"]), {}, TypeError, "real numbers"),
        (([0, 0], [1, 1], [1e308] * 2), {"combine": "sum"}, ValueError, "overflow"),
        (([0], [3]), {"num_vertices": 3}, ValueError, "targets holds 3"),
        (([-1], [1]), {"num_vertices": 3}, ValueError, "sources holds -1"),
        (([2**32], [1]), {"num_vertices": 3}, ValueError, "holds 4294967296"),
        ((["a"], ["b"]), {"num_vertices": 3}, ValueError, "holds 'a'"),
        (([], []), {"num_vertices": 2**31}, ValueError, "at most 2,147,483,647"),
        (([0], [1]), {"combine": "mean"}, ValueError, "unknown combine"),
    ],
)
def test_bad_edges(arguments, options, error, message, device):
    with pytest.raises(error, match=message):
        pg.Graph.from_edges(*arguments, **options, device=device)


def test_other_bad_input(device):
    with pytest.raises(ValueError, match="square"):
        pg.Graph.from_scipy(scipy.sparse.eye_array(2, 3), device=device)
    with pytest.raises(ValueError, match=r"shape \(2, m\)"):
        pg.Graph.from_edge_index(np.zeros((3, 2), int), device=device)
    with pytest.raises(TypeError, match=r"holds \(0, 0\)"):
        pg.Graph.from_networkx(nx.grid_2d_graph(2, 2), device=device)
    with pytest.raises(TypeError, match=r"needs a pggpu.Graph, not networkx"):
        pg.count_triangles(nx.path_graph(3))
    for function in (pg.truss_numbers, pg.count_triangles, pg.sketch, pg.estimate_triangles):
        with pytest.raises(ValueError, match=r"to_undirected\(\)"):
            function(from_pairs([(0, 1)], device, directed=True))
