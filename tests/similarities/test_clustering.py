"""Jarvis-Patrick skips edges and takes the rest in ranges. Neither may change its answer."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.csgraph import connected_components

import pggpu as pg
from pggpu.backends.contracts.components import Balance
from pggpu.backends.cpu import intersect
from pggpu.backends.cpu.runtime import pool
from pggpu.similarities import clustering
from pggpu.similarities.measures import MEASURES
from tests.graphs import listed, with_weak_sketches

pytestmark = with_weak_sketches

SYMMETRIC = [name for name in MEASURES if MEASURES[name].is_symmetric]


def components_of(g, kept):
    us, vs = pg.to_numpy(g.edges())[kept].T
    matrix = scipy.sparse.coo_array((np.ones(len(us)), (us, vs)), (g.num_vertices,) * 2)
    return connected_components(matrix, directed=False)[1].tolist()


@pytest.fixture
def short_ranges(monkeypatch):
    monkeypatch.setattr(clustering, "_FEWEST_ARCS", 1)
    monkeypatch.setattr(clustering, "_RANGES", 5)


@pytest.fixture
def many_threads(monkeypatch):
    monkeypatch.setattr(pool, "_INLINE_WORK", 0)
    pg.set_num_threads(64)
    yield
    pg.set_num_threads(None)


@pytest.mark.parametrize("measure", SYMMETRIC)
@pytest.mark.parametrize("kind", ["exact", "hybrid", "bloom", "onehash", "adaptive"])
def test_clusters_are_the_components_of_the_edges_that_pass(kind, measure, short_ranges):
    g = pg.kronecker_graph(9, device="cpu")
    source = pg.sketch(g, kind, budget=0.5)
    scores = pg.similarity(source, measure=measure)
    for threshold in (-np.inf, 0, *np.quantile(scores, [0.5, 0.9, 0.99], method="lower"), np.inf):
        found = pg.jarvis_patrick(source, threshold, measure)
        assert listed(found) == components_of(g, scores > threshold)


def test_ranges_on_every_device(device, short_ranges):
    g = pg.kronecker_graph(7, device=device)
    for source in (g, pg.sketch(g, "hybrid", size=16, cutoff=8)):
        kept = pg.to_numpy(pg.similarity(source)) > 0.25
        assert listed(pg.jarvis_patrick(source, 0.25, "jaccard")) == components_of(g, kept)


def test_a_score_just_above_the_threshold_passes_at_the_degrees_limit():
    """With one register in use, the rows say that the small set lies within the large one."""
    g = pg.kronecker_graph(8, device="cpu")
    sketch = pg.sketch(g, "khash", size=1)
    for measure in ("jaccard", "cosine", "sorensen", "common_neighbors"):
        scores = pg.similarity(sketch, measure=measure)
        for threshold in np.nextafter(np.unique(scores)[-12:], 0):
            found = pg.jarvis_patrick(sketch, threshold, measure)
            assert listed(found) == components_of(g, scores > threshold)


def test_each_edge_across_belongs_to_one_range(device):
    g = pg.kronecker_graph(8, device=device)
    (us, vs), degrees = pg.to_numpy(g.edges()).T, pg.to_numpy(g.degrees)
    roots = np.arange(g.num_vertices, dtype=np.int32) % 3
    small, large = np.sort([degrees[us], degrees[vs]], axis=0)
    wanted = (roots[us] != roots[vs]) & (small >= 0.25 * large) & (small >= 2.5)
    found = []
    for rows in ((0, 0), (0, 77), (77, 78), (78, g.num_vertices)):
        with g.backend.activate():
            given = g.backend.asarray(roots), Balance(0.25, 2.5)
            ends = g.backend.components.edges_across(g.csr, *rows, *given)
        found += zip(*map(listed, ends), strict=True)
    assert sorted(found) == list(zip(us[wanted], vs[wanted], strict=True))


def test_a_lean_counter_gives_bits_to_only_some_rows(device, monkeypatch):
    monkeypatch.setattr(intersect, "_STEPS_PER_ARC", 1)
    g = pg.kronecker_graph(10, 24, device=device)
    us, vs = pg.to_numpy(g.edges())[::9].T.astype(np.int32, order="C")
    matrix = g.to("cpu").to_scipy()
    expected = (matrix @ matrix)[us, vs].tolist()
    with g.backend.activate():
        count = g.backend.intersect.lean_counter(g.csr)
        us, vs = map(g.backend.asarray, (us, vs))
        assert listed(count(us[:5], vs[:5])) == expected[:5]
        assert listed(count(us, vs)) == listed(count(us, vs)) == expected


def test_answers_on_64_threads(many_threads, short_ranges):
    def answers():
        sketch = pg.sketch(g, "hybrid", size=32, cutoff=8)
        scores = [pg.similarity(each, pairs) for each in (g, sketch) for pairs in (None, g.edges())]
        clusters = [pg.jarvis_patrick(each, 0.15, "jaccard") for each in (g, sketch)]
        others = pg.similarity(g, measure="adamic_adar"), pg.similar_groups(g, 0.4)
        return list(map(listed, (*scores, *clusters, *others)))

    g = pg.kronecker_graph(11, device="cpu")
    found = answers()
    pg.set_num_threads(1)
    assert found == answers()


@pytest.mark.parametrize(
    ("measure", "threshold", "refine"),
    [("jaccard", 0.3, False), ("jaccard", 0.1, True), ("adamic_adar", 50, False)],
)
def test_clustering_is_lean_on_64_threads(measure, threshold, refine, many_threads, monkeypatch):
    monkeypatch.setattr(clustering, "_FEWEST_ARCS", 1)
    g = pg.kronecker_graph(14, 64, device="cpu")
    source = pg.sketch(g, "hybrid") if refine else g
    pg.jarvis_patrick(source, threshold, measure, refine=refine)  # compiles
    tracemalloc.start()
    pg.jarvis_patrick(source, threshold, measure, refine=refine)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= 6 * g.num_edges + 64 * g.num_vertices
