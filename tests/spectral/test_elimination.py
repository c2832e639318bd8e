import pickle

import networkx as nx
import numpy as np
import pytest
import scipy.sparse

import pggpu as pg
from bench.graphs import sites
from pggpu.backends.contracts.elimination import Eliminated
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.elimination import factorize
from pggpu.spectral.network import Network, conductances
from tests.spectral import dense

random = np.random.default_rng


def network_of(g, gamma=0.0):
    return Network(g.backend, conductances(g), gamma)


def factored_matrix(eliminated):
    """The matrix of which this is the exact factorisation."""
    order, pivots = pg.to_numpy(eliminated.order), pg.to_numpy(eliminated.pivots)
    indptr, members, shares = map(pg.to_numpy, eliminated.shares)
    n = len(order)
    rows = np.eye(n)[order] - scipy.sparse.csr_array((shares, members, indptr), (n, n)).toarray()
    return rows.T @ (pivots[:, None] * rows)


def steps_to_solve(g, tol=1e-6):
    network = network_of(g)
    factor, b = factorize(network), network.centered(random(4).normal(size=(network.size, 1)))
    solver = g.backend.conjugate_gradients.prepare(network.system, factor)
    return solver.solve(b, tol * np.linalg.norm(b, axis=0), 999)[1], factor


@pytest.mark.parametrize("decades", [0, 4])
def test_elimination_needs_few_steps_and_never_multiplies_edges(decades):
    g = pg.Graph.from_networkx(dense.weighted(dense.grid(120, 120), decades), device="cpu")
    steps, factor = steps_to_solve(g, 1e-6 / 120)
    assert steps < 30
    assert factor.later.num_arcs < 4 * g.num_edges


def test_steps_hardly_grow_with_a_chain_of_dense_sites():
    steps = [steps_to_solve(sites(count, 40))[0] for count in (10, 1000)]
    assert steps[1] <= 2 * steps[0] <= 24


def test_auto_gives_up_on_jacobi_early(monkeypatch):
    g, taken = sites(300, 40), []
    solver = pg.Solver(g)
    from_pace = "pggpu.backends.contracts.conjugate_gradients.Pace.wants"
    monkeypatch.setattr(from_pace, lambda pace, step: taken.append(step) or True)
    b = random(0).normal(size=(g.num_vertices, 8))
    solver.solve(b - b.mean(axis=0), 1e-8)
    assert solver.preconditioner == "elimination"
    assert max(taken) < 40


@pytest.mark.parametrize("gamma", [0, 0.4])
def test_the_factor_is_the_system_in_expectation(gamma):
    g = pg.Graph.from_networkx(dense.weighted(nx.gnm_random_graph(14, 60, seed=1), 0.5))
    network, rank = network_of(g.to("cpu"), gamma), random(0).permutation(14).astype(np.int32)
    eliminate = network.backend.elimination.eliminate
    samples = np.array([factored_matrix(eliminate(network.system, rank, k)) for k in range(600)])
    errors = samples.mean(axis=0) - dense.laplacian(g, gamma)
    assert samples.std(axis=0).max() > 0.1
    assert (abs(errors) <= 4.5 * samples.std(axis=0) / 600**0.5 + 1e-12).all()


@pytest.mark.parametrize("gamma", [0, 0.4])
@pytest.mark.parametrize(
    "reference", [nx.random_labeled_tree(60, seed=0), nx.cycle_graph(30), nx.complete_graph(4)]
)
def test_small_stars_are_exact(reference, gamma, device):
    g = pg.Graph.from_networkx(dense.weighted(reference, 3), device=device)
    # Children go before their parents.
    order = list(nx.dfs_postorder_nodes(reference, 0))
    with g.backend.activate():
        rank = g.backend.asarray(np.argsort(order).astype(np.int32))
        found = g.backend.elimination.eliminate(network_of(g, gamma).system, rank, 5)
    assert factored_matrix(found) == pytest.approx(dense.laplacian(g, gamma), abs=1e-9)


def few_hubs_of_many():
    """The hubs gather more strands than fit in shared memory, or in the first scratch."""
    return nx.complete_bipartite_graph(3, 9000)


def a_large_star_first():
    graph = nx.star_graph(600)
    nx.add_path(graph, range(1, 601))
    return dense.weighted(graph, 1)


SHAPES = {
    **dense.NETWORKS,
    "dense": dense.weighted(nx.gnp_random_graph(70, 0.6, seed=0), 8),
    "expander": nx.random_regular_graph(6, 200, seed=0),  # whose rows outgrow their first room
    "hubs": few_hubs_of_many(),
    "large star": a_large_star_first(),
}


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("gamma", [0, 0.5])
def test_every_device_gives_the_same_bits(name, gamma, device):
    g = pg.Graph.from_networkx(SHAPES[name], device="cpu")
    keys = g.degrees + random(0).random(g.num_vertices)
    keys[0] *= name != "large star"
    rank, results = keys.argsort().argsort().astype(np.int32), []
    for own, threads in ((g, 1), (g.to(device), 3)):
        pg.set_num_threads(threads)
        with own.backend.activate():
            system = network_of(own, gamma).system
            found = own.backend.elimination.eliminate(system, own.backend.asarray(rank), 9)
        results.append([pg.to_numpy(a).tolist() for a in (*found[:2], *found.shares, found.pivots)])
    assert results[0] == results[1]
    order, levels, indptr, members, shares, _ = map(np.array, results[0])
    rounds = np.repeat(np.arange(len(levels) - 1), np.diff(levels))[order.argsort()]
    owners = order.repeat(np.diff(indptr))
    assert (rounds[owners] < rounds[members.astype(int)]).all()
    totals = np.bincount(owners, shares, len(order))
    assert (totals < 1).all() if gamma else np.isin(totals.round(9), [0, 1]).all()


@pytest.mark.parametrize("width", [1, 8, 32])
def test_the_sweeps_invert_the_factor(width, device):
    g = pg.Graph.from_networkx(
        dense.weighted(nx.barabasi_albert_graph(500, 2, 0), 1), device=device
    )
    block = random(1).normal(size=(500, width))
    with g.backend.activate():
        iteration = Iteration(network_of(g, 0.3), "elimination")
        found = pg.to_numpy(iteration.precondition(g.backend.asarray(block)))
        factor = iteration.factor
    eliminated = Eliminated(
        factor.order, factor.levels, factor.later, 1 / pg.to_numpy(factor.scales)
    )
    assert factored_matrix(eliminated) @ found == pytest.approx(block, abs=1e-8)


@pytest.mark.parametrize("tol", [1e-4, 1e-10])
def test_threads_that_share_a_sweep_change_nothing(tol):
    g = pg.Graph.from_networkx(dense.grid(260, 260), device="cpu")
    b, results = random(2).normal(size=(g.num_vertices, 8)), []
    for threads in (1, 2, 40):
        pg.set_num_threads(threads)
        solver = pg.Solver(g, gamma=1e-4, preconditioner="elimination")
        results.append((solver.solve(b, tol).tobytes(), solver.solve(b[:, 0], tol).tobytes()))
    assert results[0] == results[1] == results[2]


@pytest.mark.parametrize("gamma", [1e-3, 1e-7])
def test_float64_finishes_what_float32_cannot(gamma, device):
    """A tiny γ makes potentials so large that float32 loses their differences."""
    g = pg.Graph.from_networkx(dense.grid(12, 12), device=device)
    b = random(3).normal(size=(144, 2)) + 1
    with g.backend.activate():
        iteration = Iteration(network_of(g, gamma), "elimination")
        x = pg.to_numpy(iteration.run(g.backend.asarray(b), 1e-4, alike=True))
    assert np.linalg.norm(dense.laplacian(g, gamma) @ x - b, axis=0).max() <= 1.1e-4


def test_too_many_edges_are_refused_by_name(monkeypatch):
    monkeypatch.setattr("pggpu.spectral.elimination.MOST_STRANDS", 10)
    g = pg.Graph.from_networkx(nx.path_graph(50), device="cpu")
    with pytest.raises(ValueError, match='too many edges for "elimination"'):
        pg.Solver(g, preconditioner="elimination")
    assert pg.solve_laplacian(g, np.r_[1, np.zeros(48), -1])[0] == pytest.approx(24.5)


@pytest.mark.parametrize("children", [2, 3, 10])
def test_a_hierarchy_takes_one_step(children):
    below = np.arange(1, 20_000)
    assert steps_to_solve(pg.Graph.from_edges((below - 1) // children, below, device="cpu"))[0] <= 2


@pytest.mark.parametrize("gamma", [1e-12, 1e-25, 1e-35, 1e-200])
def test_a_tiny_gamma_changes_nothing(gamma, device):
    g = pg.Graph.from_networkx(nx.path_graph(60), device=device)
    assert pg.to_numpy(pg.effective_resistance(g, [(0, 30)], gamma)) == pytest.approx([30])
    solver = pg.Solver(g, gamma=gamma, preconditioner="elimination")
    for tol in (1e-4, 1e-8):
        x = pg.to_numpy(solver.solve(np.eye(60)[0] - np.eye(60)[30], tol))
        assert x[0] - x[30] == pytest.approx(30, rel=1e-3)


def test_a_used_solver_pickles_without_its_plans(device):
    g, b = pg.Graph.from_networkx(dense.grid(6, 6), device=device), np.arange(36.0)
    solver = pg.Solver(g, gamma=0.1, preconditioner="elimination")
    size, x = len(pickle.dumps(solver)), pg.to_numpy(solver.solve(b, 1e-4))
    assert len(pickled := pickle.dumps(solver)) < 1.2 * size
    assert pg.to_numpy(pickle.loads(pickled).solve(b, 1e-4)).tolist() == x.tolist()


@pytest.mark.parametrize("alike", [False, True])
def test_a_hopeless_solve_gives_up_and_an_easy_one_does_not(alike, device):
    for reference, is_hopeless in ((nx.path_graph(300), True), (nx.wheel_graph(300), False)):
        g = pg.Graph.from_networkx(reference, device=device)
        with g.backend.activate():
            network = network_of(g)
            b = network.centered(g.backend.asarray(random(5).normal(size=(300, 4))))
            solver = g.backend.conjugate_gradients.prepare(network.system, None)
            solve = solver.solve_alike if alike else solver.solve
            target = 1e-7 if alike else np.full(4, 1e-7)
            assert solve(b, target, 350)[1] < 350
            assert (solve(b, target, 350, 8)[1] == 350) == is_hopeless
