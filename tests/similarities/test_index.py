import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pggpu as pg
from pggpu.similarities.index import postings, sketched
from tests.graphs import listed
from tests.texts import edited, near_copies, words

SCORES = {
    "jaccard": lambda c, a, b: c / (a + b - c),
    "containment": lambda c, a, b: c / a,
    "cosine": lambda c, a, b: c / (a * b) ** 0.5,
    "overlap": lambda c, a, b: c / min(a, b),
    "sorensen": lambda c, a, b: 2 * c / (a + b),
}


def brute(sets, queries, threshold=None, k=None, measure="jaccard"):
    found = []
    for name, query in sorted(queries.items()):
        shared = {label: len(query & own) for label, own in sets.items()}
        scores = {u: SCORES[measure](c, len(query), len(sets[u])) for u, c in shared.items() if c}
        best = sorted((-score, u) for u, score in scores.items() if score >= (threshold or 0))
        found += [([name, u], -score) for score, u in best[:k]]
    return found


def results(found):
    return list(zip(listed(found.pairs), listed(found.scores), strict=True))


def skewed(seed, count, name=str):
    """Most sets hold a few very common members."""
    rng = np.random.default_rng(seed)
    common = (np.flatnonzero(rng.random(6) < 0.9) for _ in range(count))
    sets = ({*each.tolist(), *rng.integers(6, 400, rng.integers(4)).tolist()} for each in common)
    return dict(zip(map(name, rng.permutation(count).tolist()), sets, strict=True)) | {
        name(-1): set()
    }


def index_of(sets, device):
    return pg.SetIndex(pg.Bipartite.from_sets(sets, device=device))


@pytest.mark.parametrize("measure", SCORES)
def test_an_exact_index_is_brute_force(measure, device, monkeypatch):
    monkeypatch.setattr(postings, "_BATCH_ENTRIES", 20_000)
    sets, queries = skewed(0, 400), skewed(1, 12, int) | {99: {1000}, 98: {0, 1, 1000}}
    index = index_of(sets, device)
    for ask in (
        {"threshold": 0.75},
        {"threshold": 1},
        {"k": 3},
        {"threshold": 0.9, "k": 1},
        {"k": 0},
    ):
        found = index.query(queries, measure=measure, **ask)
        assert results(found) == brute(sets, queries, measure=measure, **ask)


def test_the_lists_of_common_members_are_not_read(monkeypatch):
    sets = {i: {0, 1, 2, 3, 10 + i, 10_000 + i // 2} for i in range(5000)}
    index, read, real = index_of(sets, "cpu"), [], postings.Postings.meetings

    def counting(self, backend, lists):
        read.append(lists.lengths.sum())
        return real(self, backend, lists)

    monkeypatch.setattr(postings.Postings, "meetings", counting)
    assert results(index.query([sets[7]], threshold=0.7)) == [([0, 7], 1), ([0, 6], 5 / 7)]
    assert read == [3]


@pytest.mark.parametrize("member", [str, lambda i: 2**63 + 5 - i, lambda i: -(i << 40)])
def test_members_may_be_any_labels(member, device):
    sets, queries = (
        {name: set(map(member, own)) for name, own in skewed(seed, 9).items()} for seed in (2, 3)
    )
    queries["only a small one"] = {member(399), member(7)} | set(map(member, range(6, 400)))
    for name, query in queries.items():
        found = index_of(sets, device).query({name: query}, k=2)
        assert results(found) == brute(sets, {name: query}, k=2)


@pytest.mark.parametrize("name", [str, lambda i: 3 * i + 9])
def test_additions_give_the_index_of_all_the_sets(name, device):
    sets, queries = skewed(4, 60, name), skewed(5, 8)
    items, index = list(sets.items()), index_of([], device)
    for start in range(0, len(items), 5):
        assert index.add(dict(items[start : start + 5])) is index
    assert (len(index), listed(index.vertices)) == (len(sets), sorted(sets))
    assert len(index.segments) < 8
    assert results(index.query(queries, k=4)) == brute(sets, queries, k=4)


def test_lists_are_numbered_on_and_other_labels_must_be_new(device):
    index = index_of([[1], [2]], device).add([[3]]).add({3: [4]}).add([[5]]).add([])
    assert results(index.query([[3], [5]], k=1)) == [([0, 2], 1), ([1, 4], 1)]
    with pytest.raises(ValueError, match="named 4 already"):
        index.add({9: [1], 4: [1]})
    with pytest.raises(ValueError, match="named 0 already"):
        index.add({0: [1]})
    with pytest.raises(TypeError, match="all integers or all strings"):
        index.add({"a": [1]})
    with pytest.raises(ValueError, match="named 'a' already"):
        index_of({"a": [1]}, device).add({"b": [1], "a": [1]})
    assert len(index) == 5


def test_a_graph_is_its_neighbourhoods(device):
    g = pg.Graph.from_edges(["a", "a", "b"], ["x", "y", "x"], directed=True, device=device)
    assert results(pg.SetIndex(g, direction="out").query([["x"]], k=1)) == [([0, "b"], 1)]
    assert results(pg.SetIndex(g.to_undirected()).query([["a"]], k=1)) == [([0, "y"], 1)]
    with pytest.raises(ValueError, match="index needs an undirected graph or a direction"):
        pg.SetIndex(g)


def test_excerpts_are_traced_to_their_sources(device):
    rng = np.random.default_rng(0)
    books = {f"book {i}": words(rng, 1500) for i in range(6)}
    texts = {name: " ".join(book) for name, book in books.items()}
    excerpts = {name: " ".join(book[700:750]).upper() for name, book in reversed(books.items())}
    excerpts["reversed"] = " ".join(books["book 0"][750:700:-1])
    index = pg.SetIndex(pg.Bipartite.from_texts(texts, normalize=True, device=device))
    found = index.query(excerpts, threshold=0.1, measure="containment")
    assert results(found) == [([name, name], 1) for name in books]
    rough = pg.SetIndex(pg.sketch_texts(texts, normalize=True, device=device))
    with pytest.raises(ValueError, match="cannot tell the containment"):
        rough.query(excerpts, threshold=0.1, measure="containment")


def lone(texts, kind, device):
    b = pg.Bipartite.from_texts(texts, ngram=2, device=device)
    return pg.sketch(b, kind, size=4096 if kind == "bloom" else 128).detach()


@pytest.mark.parametrize("kind", ["bbit", "khash", "onehash", "bloom"])
def test_a_sketched_index_is_close_to_an_exact_one(kind, device, monkeypatch):
    monkeypatch.setattr(sketched, "_SCANNED_ROWS", 16)
    texts = near_copies(6, 20 if device == "cpu" else 6)
    queries, b = texts[:12], pg.Bipartite.from_texts(texts, ngram=2, device="cpu")
    truth = {tuple(pair): score for pair, score in results(pg.SetIndex(b).query(queries, k=99))}
    index = pg.SetIndex(lone(texts[:9], kind, device)).add(texts[9:15])
    index.add(lone(texts[15:], kind, device))
    for ask in ({"threshold": 0.7}, {"threshold": 0.25}, {"k": 99}):
        found = {tuple(pair): score for pair, score in results(index.query(queries, **ask))}
        assert all(abs(score - truth[pair]) < 0.2 for pair, score in found.items())
        bar = ask.get("threshold", 0.1) + 0.15
        assert {pair for pair, score in truth.items() if score >= bar} <= set(found)
    everything = results(index.query(queries, k=99))
    best = {pair[0]: (pair, score) for pair, score in reversed(everything)}
    assert results(index.query(queries, k=1)) == sorted(best.values())


def test_a_copy_scores_one_however_either_was_sketched(device):
    texts = [" ".join(words(np.random.default_rng(i), 700)) for i in range(6)]
    b = pg.Bipartite.from_texts(texts, device=device)
    for index in (
        pg.SetIndex(pg.sketch_texts(texts[:3], device=device)).add(texts[3:]),
        pg.SetIndex(pg.sketch(b).detach()),
    ):
        for queries in (texts, b, pg.sketch(b).detach()):
            assert results(index.query(queries, threshold=1)) == [([i, i], 1) for i in range(6)]


def test_bands_miss_few_matches_and_spare_the_scan(monkeypatch):
    rng = np.random.default_rng(1)
    texts = [words(rng, 200) for _ in range(1000)]
    queries = [" ".join(edited(rng, text, 80)) for text in texts]
    index = pg.SetIndex(pg.sketch_texts(list(map(" ".join, texts)), ngram=1, device="cpu"))
    scanned = [each for each in results(index.query(queries, threshold=0.3)) if each[1] >= 0.5]
    monkeypatch.delattr(sketched.SketchedSegment, "_by_scan")
    found = results(index.query(queries, threshold=0.5))
    assert len(scanned) > 300
    assert all(each in scanned for each in found)
    assert len(found) >= 0.99 * len(scanned)


def test_a_sketched_index_keeps_chance_out():
    index = pg.SetIndex(pg.sketch_texts([f"text {i}" for i in range(50_000)], device="cpu"))
    queries = [f"text {i}" for i in range(49_990, 50_020)]
    for ask in ({"threshold": 0.5}, {"k": 3}):
        assert results(index.query(queries, **ask)) == [([i, 49_990 + i], 1) for i in range(10)]


@pytest.mark.parametrize("make", [pg.Bipartite.from_texts, pg.sketch_texts])
def test_an_index_comes_back_whole(make, tmp_path, device):
    texts = dict(zip("qwertyuiopasd", near_copies(7, 4), strict=False))
    items = list(texts.items())
    index = pg.SetIndex(make(dict(items[:7]), ngram=3, device=device)).add(dict(items[7:]))
    pg.save(index, tmp_path / "index")
    copies = pg.load(tmp_path / "index", device=device), pickle.loads(pickle.dumps(index))
    expected = results(index.query(texts, k=3))
    for copy in (*copies, index.to("cpu")):
        assert results(copy.query(texts, k=3)) == expected
        assert results(copy.snapshot().add({"new": "a b"}).query(["a b"], k=1)) == [([0, "new"], 1)]
    with pytest.raises(pg.GraphFileError, match="the file is an index"):
        pg.read_graph(tmp_path / "index", format="pggpu")


@pytest.mark.parametrize("make", [pg.Bipartite.from_texts, pg.sketch_texts])
@pytest.mark.parametrize("texts", [[], [""]])
def test_an_empty_index_matches_nothing(make, texts, tmp_path, device):
    pg.save(pg.SetIndex(make(texts, device=device)), tmp_path / "index")
    index = pg.load(tmp_path / "index", device=device)
    for queries in ([], [""], ["a"]):
        for ask in ({"threshold": 0.9}, {"k": 1}):
            assert index.query(queries, **ask).pairs.shape == (0, 2)
    assert results(index.add(["a"]).query(["a"], k=1)) == [([0, len(texts)], 1)]


def test_threads_add_and_query_at_once():
    index = index_of({-1: [-1]}, "cpu")

    def work(i):
        index.add({i + 1: [i, i + 1000]})
        return results(index.query([[i, i + 1000], [-1]], threshold=1))

    with ThreadPoolExecutor(8) as threads:
        found = list(threads.map(work, range(200)))
    assert found == [[([0, i + 1], 1), ([1, -1], 1)] for i in range(200)]
    assert len(index) == 201


def test_mistakes_are_named():
    index = pg.SetIndex(pg.Bipartite.from_texts(["a"], device="cpu"))
    rough = pg.SetIndex(pg.sketch_texts(["a"], device="cpu"))
    for message, mistake in {
        "give a threshold": lambda: index.query(["a"]),
        "unknown measure": lambda: index.query(["a"], k=1, measure="adamic_adar"),
        "cut with ngram=5": lambda: index.add(pg.Bipartite.from_texts(["a"], ngram=2)),
        "exact index needs the graph": lambda: index.query(pg.sketch_texts(["a"]), k=1),
        "not strings": lambda: index.query(pg.Bipartite.from_sets([["a"]]), k=1),
        "index has seed=0": lambda: rough.add(pg.sketch_texts(["a"], seed=1)),
    }.items():
        with pytest.raises(ValueError, match=message):
            mistake()
    with pytest.raises(TypeError, match="SetIndex needs"):
        pg.SetIndex(["a text"])
