import pickle
import string
import unicodedata
import zlib

import numpy as np
import pytest
from scipy import stats

import pggpu as pg
from pggpu.graph.folding import folding
from tests.graphs import listed
from tests.texts import awkward, hash_of, shingles


def hashes(texts, device="cpu", **options):
    """Return the hash of each text, which is one shingle."""
    b = pg.Bipartite.from_texts(texts, device=device, **options)
    assert listed(b.degrees) == [1] * len(texts)
    return pg.to_numpy(b.edges())[:, 1].view(np.uint64)


@pytest.mark.parametrize("unit", ["word", "char"])
def test_texts_are_the_sets_of_their_shingles(unit, device):
    texts = [*awkward(3, 8), "", None, "one two", " "]
    b = pg.Bipartite.from_texts(texts, ngram=3, unit=unit, device=device)
    sets = [[hash_of(each) for each in shingles(text, 3, unit)] for text in texts]
    assert listed(b.edges()) == listed(pg.Bipartite.from_sets(sets, device="cpu").edges())
    assert listed(b.left) == list(range(len(texts)))


def test_keys_are_labels(device):
    b = pg.Bipartite.from_texts({"z": "a b c", "m": "", "a": "a b"}, ngram=1, device=device)
    assert (listed(b.left), listed(b.degrees)) == (["a", "m", "z"], [2, 0, 3])


def test_no_texts_make_an_empty_graph(device):
    assert pg.Bipartite.from_texts([], device=device).shape == (0, 0)
    assert pg.sketch_texts([], device=device).table.shape == (0, 32)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"ngram": 0}, "between 1 and 64"), ({"ngram": 65}, "ngram"), ({"unit": "token"}, "word")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        pg.Bipartite.from_texts(["a"], **options)


def test_repeated_keys_are_refused():
    series = pytest.importorskip("pandas").Series(["a", "b"], index=[7, 7])
    with pytest.raises(ValueError, match="same key"):
        pg.Bipartite.from_texts(series, device="cpu")


SAME = [
    ["Héllo, WORLD!", "hello world", "he\u0301llo—“world”", "ＨＥＬＬＯ wor\xadld…"],
    ["Straße", "STRASSE", "STRAẞE"],
    ["ΟΔΌΣ", "οδός", "οδοσ"],
    ["İstanbul ﬁn", "istanbul fin"],
    ["한국어", unicodedata.normalize("NFD", "한국어")],
    [f"a{string.punctuation}b", "a b", "a。b"],
    ["कुल"],  # these two differ only by a vowel's mark
    ["कल"],
]


@pytest.mark.parametrize("unit", ["word", "char"])
def test_normalizing_folds_case_accents_and_punctuation(unit, device):
    texts, kinds = zip(*((text, i) for i, same in enumerate(SAME) for text in same), strict=True)
    found = hashes(texts, device, ngram=64, unit=unit, normalize=True)
    assert np.array_equal(found[:, None] == found, np.array(kinds)[:, None] == kinds)
    assert len(set(hashes(texts, device, ngram=64, unit=unit).tolist())) == len(texts)
    only_marks = pg.Bipartite.from_texts(["?! …"], unit=unit, normalize=True, device=device)
    assert only_marks.num_edges == 0


def test_the_folding_never_changes():
    """Saved indexes depend on it. Every Python knows the characters of Unicode 3.2."""
    entries, pool = folding(" ")
    old = (p for p in range(len(entries)) if unicodedata.ucd_3_2_0.category(chr(p)) != "Cn")
    folded = [(p, bytes(pool[entries[p] >> 8 :][: entries[p] % 256])) for p in old if entries[p]]
    assert zlib.crc32(repr(folded).encode()) == 4084367054


REGULAR = {
    "numbers": lambda i: str(i),
    "long words": lambda i: f"a_long_common_prefix_{i:012}_and_a_suffix",
    "chunks in any order": lambda i: "".join(
        f"{i >> 3 * j & 7:8}".replace(" ", "_") for j in range(6)
    ),
    "words in any order": lambda i: " ".join("abcdefghijklm"[i // 13**j % 13] for j in range(5)),
    "two words": lambda i: " ".join("ab"[i >> j & 1] for j in range(18)),
    "trailing zeros": lambda i: " ".join("x" + "\0" * (i >> 6 * j & 63) for j in range(3)),
}


@pytest.mark.parametrize("kind", REGULAR)
def test_regular_texts_hash_as_random_ones_would(kind):
    count = 1 << 17
    found = hashes(list(map(REGULAR[kind], range(count))), ngram=18)
    assert len(np.unique(found)) == count
    for shift in range(0, 56, 8):
        cells = np.bincount((found >> shift & 4095).astype(int), minlength=4096)
        assert stats.chisquare(cells).pvalue > 1e-5
    for part in (found >> 36, found & 2**28 - 1):
        collisions = count - len(np.unique(part))
        assert stats.poisson.ppf(1e-5, 32) <= collisions <= stats.poisson.isf(1e-5, 32)


def test_every_bit_of_a_text_flips_half_of_the_hash():
    rng = np.random.default_rng(0)
    texts = rng.integers(0x40, 0x80, (2000, 30), np.uint8)
    texts[:, [3, 23]] = ord(" ")
    before = hashes(list(map(bytes, texts)))
    for place in sorted(set(range(30)) - {3, 23}):
        for bit in range(6):
            changed = texts ^ (np.arange(30) == place).astype(np.uint8) << bit
            flips = (before ^ hashes(list(map(bytes, changed))))[:, None]
            shares = (flips >> np.arange(64, dtype=np.uint64) & 1).mean(axis=0)
            assert abs(shares - 0.5).max() < 0.06  # over five standard errors


@pytest.mark.parametrize(("size", "bits"), [(128, 8), (20, 16), (512, 8)])
def test_a_sketch_of_texts_is_that_of_their_sets(size, bits, device):
    long = " ".join(map(str, range(9000)))
    texts = dict(zip("zyxwvutsrqpo", [*awkward(4, 8), "", "a", long, long + " a"], strict=True))
    options = {"size": size, "bits": bits, "seed": 5}
    made = pg.sketch_texts(texts, ngram=2, device=device, **options)
    b = pg.Bipartite.from_texts(texts, ngram=2, device="cpu")
    expected = pg.sketch(b, "bbit", **options).detach()
    assert (made.graph, listed(made.vertices)) == (None, sorted(texts))
    assert listed(made.table) == listed(expected.table)
    assert listed(made.rows.witnesses) == listed(expected.rows.witnesses)


def test_estimates_of_texts_have_the_stated_error():
    first, second = (" ".join(map(str, range(start, start + 1500))) for start in (0, 500))
    sketches = (pg.sketch_texts([first, second], ngram=1, seed=s, device="cpu") for s in range(200))
    errors = np.array([pg.similarity(each, [(0, 1)])[0] for each in sketches]) - 0.5
    assert abs(errors.mean()) < 0.01
    assert errors.std() < 1.1 * 0.5 / 128**0.5
    assert abs(errors).max() < 0.17


def test_sets_remember_how_their_texts_were_cut(tmp_path, device):
    b = pg.Bipartite.from_texts(["One two"], ngram=2, unit="char", normalize=True, device=device)
    sketch = pg.sketch(b, "bbit", size=8)
    for each in (b, sketch, sketch.detach(), sketch.merge(sketch), sketch.detach().merge(sketch)):
        pg.save(each, tmp_path / "saved")
        copies = pg.load(tmp_path / "saved"), pickle.loads(pickle.dumps(each)), each.to("cpu")
        assert [copy.shingling for copy in copies] == [(2, "char", True)] * 3
    with pytest.raises(ValueError, match=r"ngram=2, unit='char'.*ngram=5"):
        sketch.merge(pg.sketch_texts(["One two"], size=8, device=device))
    with pytest.raises(ValueError, match="were cut with"):
        pg.most_similar(b, queries=pg.Bipartite.from_texts(["One two"], device=device))


def test_a_query_that_is_a_copy_scores_one(device):
    texts = [" ".join(map(str, range(1000 * i, 1000 * i + 900))) for i in range(4)]
    queries = pg.Bipartite.from_texts(texts, device=device)
    pairs, scores = pg.most_similar(pg.sketch_texts(texts, device=device), 1, queries=queries)
    assert (listed(pairs), listed(scores)) == ([[i, i] for i in range(4)], [1] * 4)
