import numpy as np
import pytest

import pggpu as pg
from pggpu.similarities.measures import MEASURES
from pggpu.sketches.choosing import rows_of
from pggpu.sketches.settings import Settings
from tests.graphs import SMALL, every_small_graph, listed, with_weak_sketches

pytestmark = with_weak_sketches


@pytest.mark.parametrize("inner", ["bbit", "bloom"])
@pytest.mark.parametrize("cutoff", [0, 7, 20])
def test_low_pairs_are_exact_and_the_others_as_in_a_uniform_sketch(cutoff, inner, device):
    g = pg.kronecker_graph(9, 6, device=device)
    with g.backend.activate():
        settings = Settings("hybrid", 24, cutoff=cutoff, inner=inner)
        hybrid = pg.Sketch.make(g, rows_of(g, settings))
    uniform = pg.sketch(g, inner, size=24 if inner == "bbit" else 8 * 24)
    degrees, others = pg.to_numpy(g.degrees), np.random.default_rng(0).integers(0, 512, (700, 2))
    assert listed(hybrid.table) == listed(pg.to_numpy(uniform.table)[degrees > cutoff])
    for pairs, ends in ((None, pg.to_numpy(g.edges())), (others, others)):
        found, exact, sketched = (
            np.array([listed(part) for part in pg.similarity(source, pairs, intervals=True)])
            for source in (hybrid, g, uniform)
        )
        is_low = degrees[ends].min(axis=1) <= cutoff
        assert cutoff == 0 or 0 < is_low.mean() < 1
        assert np.array_equal(found, np.where(is_low, exact, sketched))


@every_small_graph
def test_a_cutoff_above_every_degree_is_exact(reference, device):
    g = pg.Graph.from_networkx(reference, device=device)
    sketch = pg.sketch(g, "hybrid", cutoff=1000)
    assert (sketch.error, len(sketch.table)) == (0, 0)
    for measure in ("jaccard", "total_neighbors"):
        assert listed(pg.similarity(sketch, None, measure)) == listed(
            pg.similarity(g, None, measure)
        )


def test_the_whole_budget_goes_to_the_vertices_above_the_cutoff():
    g = pg.kronecker_graph(14, device="cpu")
    hybrid, uniform = pg.sketch(g, "hybrid"), pg.sketch(g, "bbit")
    assert len(hybrid.table) == (g.degrees > 32).sum()
    assert 0.8 * uniform.nbytes < hybrid.nbytes <= 0.25 * 8 * (g.num_vertices + 1 + g.num_edges)
    assert hybrid.size > 4 * uniform.size
    truth = pg.similarity(g)
    errors = [abs(pg.similarity(sketch) - truth).mean() for sketch in (hybrid, uniform)]
    assert 3 * errors[0] < errors[1]


def test_filters_serve_even_degrees_and_minhash_serves_hubs():
    even = pg.Graph.from_networkx(SMALL["dense"], device="cpu")
    skewed = pg.kronecker_graph(15, device="cpu")
    assert pg.sketch(even, "hybrid", size=64).settings.inner == "bloom"
    assert pg.sketch(skewed, "hybrid", size=16).settings.inner == "bbit"


@pytest.mark.parametrize("kind", ["bbit", "hybrid"])
def test_measures_that_weigh_members_are_exact(kind, device):
    g = pg.Graph.from_networkx(SMALL["skewed"], device=device)
    for measure in list(MEASURES)[-2:]:
        assert listed(pg.similarity(pg.sketch(g, kind), None, measure)) == listed(
            pg.similarity(g, None, measure)
        )
