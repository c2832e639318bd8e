"""Where the output is linear, so is the work. It is counted, and not timed."""

import numpy as np
import pytest

import pggpu as pg
from bench.ties import SHAPES
from pggpu.backends import get_backend
from pggpu.backends.contracts.hub_tree import GAVE_UP

N = 20_000
MOST_NODES = 256  # that one source may open, at either size


@pytest.fixture
def steps(monkeypatch):
    """List the paths walked, the pairs scored, and the descents that kept within MOST_NODES."""
    cpu, counts = get_backend("cpu"), []

    def counting(family, name, count):
        primitive = getattr(family, name)

        def counted(*arguments):
            counts.append(int(count(*arguments)))
            return primitive(*arguments)

        monkeypatch.setattr(family, name, counted)

    def paths(query):
        before = np.r_[0, query.second.row_sizes()[query.first.indices].cumsum()]
        return np.diff(before[query.first.indptr])[query.sources].sum()

    def descend(tree, descent, score, descend=cpu.hub_tree.descend):
        budgets = np.minimum(descent.budgets, MOST_NODES)
        results = descend(tree, descent._replace(budgets=budgets), score)
        counts.append(int((results[0] != GAVE_UP).sum()))  # the others' paths are counted
        return results

    counting(cpu.two_hop, "rank", paths)
    for name in ("count_common", "sum_common", "sum_lesser"):
        counting(cpu.intersect, name, lambda csr, us, *_: len(us))
    monkeypatch.setattr(cpu.hub_tree, "descend", descend)
    return counts


@pytest.mark.parametrize(("make", "search"), SHAPES.values(), ids=SHAPES.keys())
def test_twice_the_sets_take_about_twice_the_steps(make, search, steps):
    totals = []
    for n in (N, 2 * N):
        search(make(n))
        totals.append(sum(steps))
        steps.clear()
    assert totals[1] < 2.5 * totals[0]
    assert totals[0] < N * N / 20


def test_the_fragments_of_a_large_group_are_not_paired_with_every_row(steps):
    """The families' totals are alike, so short passes leave some rows of each apart."""
    rng, n = np.random.default_rng(3), 2 * N
    weights = (rng.random((20, 20)) + 0.1)[np.arange(n) % 20] * (1 + rng.random((n, 20)) / 20)
    groups = pg.similar_groups(pg.Bipartite.from_scipy(weights, device="cpu"), 0.9, weighted=True)
    assert np.array_equal(groups, np.arange(n) % 20)
    assert sum(steps) < 120 * n
