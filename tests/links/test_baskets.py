"""`recommend` for new users, and among some of the items."""

import gc
import weakref
from collections import Counter
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest

import pggpu as pg
from pggpu.links import recommend
from tests.similarities.brute import best_of, plain, random_rows, scores_of

SHOP = {"ann": ["tea", "milk"], "bob": ["tea", "jam"], "cy": ["tea", "milk", "salt"]}


@pytest.fixture(params=["small", "large"])
def _either_way(request, monkeypatch):
    monkeypatch.setattr(recommend, "_FEW", 0 if request.param == "small" else 10**9)


@pytest.mark.usefixtures("_either_way")
@pytest.mark.parametrize("weighted", [False, True])
def test_baskets_and_allowed_items_by_their_definition(weighted, device):
    matrix, new = random_rows(8, 60, 40, weighted=True), random_rows(9, 15, 50, weighted=True)
    alike, among = np.zeros((40, 40)), np.random.default_rng(0).choice(40, 30)
    pairs, scores = best_of(scores_of(matrix.T, "cosine", weighted), 5)
    alike[tuple(np.transpose(pairs))] = np.ceil(np.array(scores) * 2**36) / 2**36
    b, queries = (pg.Bipartite.from_scipy(each, device=device) for each in (matrix, new))
    held = new[:, :40] if weighted else new[:, :40] != 0
    for allowed in (None, among):
        skipped = (held != 0) | ~np.isin(np.arange(40), range(40) if allowed is None else among)
        found = pg.recommend(b, 4, neighbors=5, weighted=weighted, queries=queries, among=allowed)
        assert plain(found) == best_of(held @ alike, 4, skipped)


@pytest.mark.usefixtures("_either_way")
def test_a_user_s_own_basket_gets_that_user_s_results(device):
    b = pg.Bipartite.from_scipy(random_rows(3, 40, 30, weighted=True), device=device)
    for measure, weighted in (("jaccard", True), ("jaccard", False), ("adamic_adar", False)):
        options = {"measure": measure, "weighted": weighted, "neighbors": 4}
        expected = plain(pg.recommend(b, 3, **options))
        assert plain(pg.recommend(b, 3, queries=b, **options)) == expected
        assert plain(pg.recommend(b, 3, range(40), **options)) == expected


def test_labels_weights_and_unknown_items(device):
    b = pg.Bipartite.from_sets(SHOP, device=device)
    pairs, scores = plain(pg.recommend(b, 1, queries=[["jam", "oil"], [], ["oil"]]))
    assert (pairs, scores) == ([[0, "tea"]], [pytest.approx(3**-0.5)])
    doubled = pg.recommend(b, 1, queries={"di": Counter(["jam", "jam"])}, weighted=True)
    assert plain(doubled) == ([["di", "tea"]], [2 * scores[0]])
    assert plain(pg.recommend(b, 1, ["bob"], among={"salt"}))[0] == [["bob", "salt"]]
    for options in ({"among": []}, {"queries": []}, {"queries": [[]]}, {"queries": [["oil"]]}):
        assert plain(pg.recommend(b, **options)) == ([], [])
    sparse = pg.Bipartite.from_sets([[-5, 10**12]], device=device)
    assert plain(pg.recommend(sparse, queries=[[-5, 7, 2**62]])) == ([[0, 10**12]], [1])
    assert plain(pg.recommend(pg.Bipartite.from_sets([], device=device), queries=SHOP)) == ([], [])


@pytest.mark.parametrize(
    ("options", "error", "cause"),
    [
        ({"queries": [["tea"]], "vertices": ["ann"]}, ValueError, "do not go with vertices"),
        ({"queries": [[1]]}, TypeError, "both 1 and 'jam'"),
        ({"among": ["oil"]}, ValueError, "'oil' in among"),
        ({"among": [["tea"]]}, ValueError, "among must be one-dimensional"),
    ],
)
def test_refusals(options, error, cause):
    with pytest.raises(error, match=cause):
        pg.recommend(pg.Bipartite.from_sets(SHOP), **options)


def test_only_the_first_small_question_passes_over_the_graph(monkeypatch):
    b = pg.Bipartite.from_sets([[i, i + 1] for i in range(5000)], device="cpu")
    pg.recommend(b, queries=[[7]])
    monkeypatch.setattr(b.backend.csr, "build", build := Mock(wraps=b.backend.csr.build))
    assert plain(pg.recommend(b, queries=[[70]]))[0] == [[0, 69], [0, 71]]
    assert plain(pg.recommend(b, vertices=[70]))[0] == [[70, 69], [70, 72]]
    assert max(call.args[3] for call in build.call_args_list) < 10
    alive, b = weakref.ref(b), None
    gc.collect()
    assert alive() is None


def test_the_command(cli):
    Path("r.csv").write_text("user,film,rating\n1,Up,5\n1,300,1\n2,Up,5\n2,Heat,4\n")
    Path("new.csv").write_text("user,film,rating\nzoe,300,2\nzoe,1917,3\nyan,1917,1\n")
    Path("stock.csv").write_text("name\nHeat\n")
    done = cli("recommend r.csv --queries new.csv")
    assert (done.out[:32], done.err) == ("source,target,score\nzoe,Up,0.707", "")
    assert "zoe,Up,1.414" in cli("recommend r.csv --queries new.csv --weighted").out
    done = cli("recommend r.csv --among stock.csv")
    assert (done.out.split()[1][:12], len(done.out.split()), done.err) == ("1,Heat,0.707", 2, "")

    Path("new.csv").write_text("user,film\nzoe,1917\n")
    assert "none of its items" in cli("recommend r.csv --queries new.csv").err
    assert "not allowed with" in cli("recommend r.csv --queries new.csv --vertex 1").err
    Path("stock.csv").write_text("name\nheat\n")
    assert "did you mean 'Heat'" in cli("recommend r.csv --among stock.csv").err
