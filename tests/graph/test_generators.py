import numpy as np
import pytest

import pggpu as pg
from tests.graphs import contents


def test_kronecker_is_the_same_everywhere_and_follows_its_seed(device):
    g = pg.kronecker_graph(9, 8, seed=4, device=device)
    assert g.num_vertices == 512
    assert contents(g) == contents(pg.kronecker_graph(9, 8, seed=4, device="cpu"))
    assert contents(g) != contents(pg.kronecker_graph(9, 8, seed=5, device="cpu"))
    assert pg.kronecker_graph(0, device=device).num_edges == 0
    with pytest.raises(MemoryError, match=r"needs .* TiB"):
        pg.kronecker_graph(30, 10**6, device=device)


def test_kronecker_has_the_expected_number_of_edges():
    scale, draws = 10, 16 << 10
    chance = np.ones((1, 1))
    for _ in range(scale):
        chance = np.kron(chance, [[0.57, 0.19], [0.19, 0.05]])
    expected = np.triu(1 - (1 - chance - chance.T) ** draws, 1).sum()
    graphs = [pg.kronecker_graph(scale, seed=seed, device="cpu") for seed in range(20)]
    assert np.mean([g.num_edges for g in graphs]) == pytest.approx(expected, rel=0.005)
    assert len({g.degrees.argmax() for g in graphs}) > 15  # the hub is shuffled
