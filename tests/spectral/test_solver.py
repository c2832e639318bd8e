from concurrent.futures import ThreadPoolExecutor
from unittest.mock import Mock

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import pggpu as pg
from pggpu.spectral import conjugate_gradients
from pggpu.spectral.network import Network
from tests.graphs import from_pairs
from tests.simulation.meter import metered
from tests.spectral import dense

random = np.random.default_rng


def relative_residuals(matrix, x, b):
    return np.linalg.norm(matrix @ pg.to_numpy(x) - b, axis=0) / np.linalg.norm(b, axis=0)


@dense.every_network
@pytest.mark.parametrize("gamma", [0, 0.3])
@pytest.mark.parametrize("preconditioner", ["jacobi", "elimination"])
def test_solutions_equal_the_pseudoinverse(reference, gamma, preconditioner, device):
    g = pg.Graph.from_networkx(reference, device=device)
    matrix = dense.laplacian(g, gamma)
    b = matrix @ random(0).normal(size=(len(matrix), 3))
    b[:, 1] = 0
    solver, given = pg.Solver(g, gamma=gamma, preconditioner=preconditioner), b.copy()
    expected = dense.inverse(g, gamma) @ b
    assert pg.to_numpy(solver.solve(b, 1e-12)) == pytest.approx(expected, abs=1e-7)
    assert pg.to_numpy(solver.solve(b[:, 0], 1e-12)) == pytest.approx(expected[:, 0], abs=1e-7)
    assert np.array_equal(b, given)
    assert (solver.device, solver.preconditioner) == (device, preconditioner)


@pytest.mark.parametrize("columns", [0, 1, 2, 5, 16, 35])
def test_any_number_of_columns_and_any_scale(columns, device):
    g = pg.Graph.from_networkx(nx.karate_club_graph(), device=device)
    b, scales = random(1).normal(size=(34, columns)), np.logspace(-200, 200, columns)
    x = pg.to_numpy(pg.solve_laplacian(g, b * scales, gamma=1.0))
    assert x.shape == b.shape
    assert (relative_residuals(dense.laplacian(g, 1.0), x / scales, b) <= 1e-8).all()


def test_no_vertices(device):
    assert pg.solve_laplacian(from_pairs([], device), []).shape == (0,)
    assert pg.solve_sdd(np.zeros((0, 0)), np.zeros((0, 2)), device=device).shape == (0, 2)


@pytest.mark.parametrize("width", [1, 4, 32])
def test_a_hub_is_summed_by_its_whole_block(width, device):
    g = pg.Graph.from_networkx(dense.weighted(nx.wheel_graph(1200), 1), device=device)
    b = random(2).normal(size=(1200, width))
    x = pg.Solver(g, gamma=20.0, preconditioner="elimination").solve(b, 1e-3)
    assert (relative_residuals(dense.laplacian(g, 20.0), x, b) <= 1e-3).all()


def test_the_preconditioner_follows_the_graph():
    strip = random(0).random((6000, 2)) * [10, 0.1]
    for reference, expected in [
        (nx.powerlaw_cluster_graph(3000, 10, 0.3, seed=0), "jacobi"),
        (dense.grid(90, 90), "elimination"),
        (nx.path_graph(3000), "elimination"),
        (nx.random_geometric_graph(6000, 0.025, pos=dict(enumerate(strip))), "elimination"),
    ]:
        g = pg.Graph.from_networkx(reference, device="cpu")
        matrix = scipy.sparse.csgraph.laplacian(g.to_scipy())
        b, solver = matrix @ random(3).normal(size=(len(reference), 16)), pg.Solver(g)
        assert (relative_residuals(matrix, solver.solve(b), b) <= 1e-8).all()
        assert solver.preconditioner == expected


def test_threads_change_nothing():
    g, b = pg.kronecker_graph(13, device="cpu"), random(5).normal(size=(2**13, 16))
    results = []
    for threads in (1, 2, 5):
        pg.set_num_threads(threads)
        for preconditioner in ("jacobi", "elimination"):
            solver = pg.Solver(g, gamma=0.1, preconditioner=preconditioner)
            results.append((solver.solve(b).tobytes(), solver.solve(b[:, 0]).tobytes()))
    assert results[:2] == results[2:4] == results[4:]


def test_batched_steps_seldom_wait_for_the_device(simulated_gpu):
    g = pg.Graph.from_networkx(nx.path_graph(200), device="cuda")
    gpu, network = g.backend, Network(g.backend, g.csr, 1e-6)
    b = gpu.asarray(random(6).normal(size=(200, 4)))
    with gpu.activate(), metered() as work:
        _, steps = gpu.conjugate_gradients.prepare(network.system, None).solve(b, np.zeros(4), 80)
    assert steps == 80
    assert work.waits <= 14
    assert sum(work.downloads) < 100


@pytest.mark.parametrize("signs", ["negative", "mixed"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_dominant_matrices(signs, form, device):
    rng = random(7)
    matrix = np.triu(rng.normal(size=(40, 40)) * (rng.random((40, 40)) < 0.15), 1)
    matrix = matrix + matrix.T if signs == "mixed" else -abs(matrix + matrix.T)
    matrix += np.diag(abs(matrix).sum(axis=1) + rng.random(40) * (rng.random(40) < 0.3))
    b = rng.normal(size=(40, 2))
    x = pg.solve_sdd(form(matrix), b, device=device)
    assert (relative_residuals(matrix, x, b) <= 1e-8).all()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_singular_matrices(dtype, device):
    laplacian = dense.laplacian(pg.Graph.from_networkx(dense.weighted(dense.grid(4, 5), 1)))
    signs = random(8).choice([-1, 1], 20)
    for matrix in (laplacian, laplacian * np.outer(signs, signs)):
        b = matrix @ random(9).normal(size=20)
        x = pg.to_numpy(pg.solve_sdd(matrix.astype(dtype), b.astype(dtype), device=device))
        assert x == pytest.approx(np.linalg.pinv(matrix) @ b, abs=1e-4)
        with pytest.raises(ValueError, match="outside the range of A"):
            pg.solve_sdd(matrix, np.arange(20), device=device)


def test_repeated_entries_of_a_matrix_add_up(device):
    matrix = scipy.sparse.coo_array(
        ([1, 2, 3, -2, 1, -1], ([0, 0, 1, 0, 0, 1], [0, 0, 1, 1, 1, 0]))
    )
    assert pg.to_numpy(pg.solve_sdd(matrix, [2, 2], device=device)) == pytest.approx([1, 1])


def test_bad_input_is_named(device):
    g = from_pairs([("a", "b"), ("c", "d")], device)
    negative = from_pairs([("a", "b"), ("c", "d")], device, weights=[1, -2])
    for call, message in [
        (lambda: pg.solve_laplacian(g, [1, -1, 1, 0]), "outside the range of L.*vertex 'c'"),
        (lambda: pg.solve_laplacian(g, [[0, 1], [0, 0], [0, 0], [0, 0]]), "column 1 of b"),
        (lambda: pg.solve_laplacian(g, [1, -1]), r"shape \(4,\) or \(4, r\)"),
        (lambda: pg.solve_laplacian(g, [np.nan] * 4), "must be finite"),
        (lambda: pg.solve_laplacian(g, [0] * 4, gamma=-1), "gamma must be at least 0"),
        (lambda: pg.solve_laplacian(negative, [0] * 4), r"\('c', 'd'\) has -2"),
        (lambda: pg.Solver(from_pairs([(0, 1)], device, directed=True)), "to_undirected"),
        (lambda: pg.solve_sdd([[2, 1], [0, 2]], [1, 1], device=device), r"\(0, 1\) and \(1, 0\)"),
        (lambda: pg.solve_sdd([[2, 1], [1, 0.5]], [1, 1], device=device), "dominant: row 1"),
        (lambda: pg.solve_sdd([[2, 1]], [1], device=device), "square"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_tolerance_beyond_float64_raises(device):
    g = from_pairs([(0, 1), (1, 2), (2, 3)], device, weights=[1e9, 3e-9, 1e9])
    with pytest.raises(pg.ConvergenceError, match="residual stays at"):
        pg.solve_laplacian(g, [1, 0, 0, -1])


def test_threads_share_a_solver_while_it_changes_its_preconditioner(monkeypatch):
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(40, 40))
    solver = pg.Solver(pg.Graph.from_networkx(graph, device="cpu"))
    monkeypatch.setattr(
        conjugate_gradients, "factorize", counted := Mock(wraps=conjugate_gradients.factorize)
    )
    sides = np.random.default_rng(0).normal(size=(16, 1600))
    sides -= sides.mean(axis=1, keepdims=True)
    with ThreadPoolExecutor(8) as threads:
        solutions = np.array(list(threads.map(solver.solve, sides)))
    assert counted.call_count == 1
    assert np.allclose(nx.laplacian_matrix(graph) @ solutions.T, sides.T, atol=1e-6)
