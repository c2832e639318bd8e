"""`weighted=False` gives the answer for the same graph without its weights."""

import numpy as np
import pytest

import pggpu as pg

N = 24
SIGNAL = np.arange(N) - (N - 1) / 2
CALLS = {
    "pagerank": pg.pagerank,
    "effective_resistance": pg.effective_resistance,
    "effective_dimension": lambda g, **o: pg.effective_dimension(g, 1.0, **o),
    "smooth": lambda g, **o: pg.smooth(g, SIGNAL, 1.0, **o),
    "solve_laplacian": lambda g, **o: pg.solve_laplacian(g, SIGNAL, **o),
    "Solver": lambda g, **o: pg.Solver(g, **o).solve(SIGNAL),
    "sparsify": lambda g, **o: pg.sparsify(g, num_edges=40, **o).weights,
    "spectral_error": lambda g, **o: pg.spectral_error(g, graph(True, g.device, 1), **o),
    "densify": lambda g, **o: pg.densify(g, **o).weights,
    "propagate_labels": lambda g, **o: pg.propagate_labels(g, {0: 0, 9: 1}, **o).probabilities,
    "spectral_embedding": lambda g, **o: pg.spectral_embedding(g, 2, **o),
    "spectral_clustering": lambda g, **o: pg.spectral_clustering(g, 3, **o),
}


def graph(weighted, device, seed=0):
    us = np.tile(np.arange(N), 3)
    vs = (us + np.repeat([1, 2, 7], N)) % N
    weights = np.random.default_rng(seed).lognormal(0, 1.5, len(us)) if weighted else None
    return pg.Graph.from_edges(us, vs, weights=weights, device=device)


@pytest.mark.parametrize("name", CALLS)
def test_weights_are_used_unless_declined(device, name):
    def answer(weighted_graph, **options):
        return np.ravel(pg.to_numpy(CALLS[name](graph(weighted_graph, device), **options))).tolist()

    plain = pytest.approx(answer(False))
    assert answer(True, weighted=False) == plain
    assert answer(True) != plain
    with pytest.raises(TypeError, match="weighted must be True or False"):
        answer(True, weighted="weight")


def test_a_matrix_has_no_unweighted_form():
    with pytest.raises(ValueError, match="not to a matrix"):
        pg.Solver(np.eye(2), weighted=False)


def test_streams_and_clusters(tmp_path):
    pg.write_graph(graph(True, "cpu"), path := tmp_path / "edges.csv")
    assert set(pg.sparsify_stream(path, num_edges=99, weighted=False).weights.tolist()) == {1}
    with pg.distributed.local_client(1):
        thinned = pg.distributed.sparsify(path, num_edges=99, weighted=False)
        ranks = [pg.distributed.pagerank(path, weighted=each) for each in (False, True)]
    assert set(thinned.weights.tolist()) == {1}
    expected = [pg.pagerank(graph(each, "cpu")) for each in (False, True)]
    np.testing.assert_allclose(ranks, expected, atol=1e-7)
