import pytest

import pggpu as pg
from tests.graphs import listed
from tests.io.saved.test_files import RELEASED, npy, rewrite

TEXTS = {
    "b": "the quick brown fox jumps over the lazy dog",
    "a": "Ünïcödé, 0123456789abcdefghij text\u3000here",
    "c": "",
}


def test_files_of_version_6_still_open(device):
    """These files were written by a release. Never regenerate them."""
    options = {"ngram": 2, "normalize": True, "device": device}
    sets, sketch, *indexes = (
        pg.load(RELEASED / f"v6-{name}.pggpu", device=device)
        for name in ("texts", "sketched-texts", "index", "sketched-index")
    )
    assert listed(sets.edges()) == listed(pg.Bipartite.from_texts(TEXTS, **options).edges())
    assert listed(sketch.table) == listed(pg.sketch_texts(TEXTS, size=16, seed=7, **options).table)
    for index in (*indexes, pg.SetIndex(sets), pg.SetIndex(sketch)):
        pairs, scores = index.query(["unicode 0123456789ABCDEFGHIJ text here", TEXTS["b"]], k=2)
        assert (listed(pairs), listed(scores)) == ([[0, "a"], [1, "b"]], [1, 1])
        assert listed(index.vertices) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"holders.npy": npy([3] * 11, "i4")}, "a set that is not there"),
        ({"holders.npy": npy([-1] * 11, "i4")}, "a set that is not there"),
        ({"keys.npy": npy(range(11, 0, -1), "i8")}, "out of order"),
        ({"keys.npy": npy([0] * 11, "i8")}, "repeated"),
        ({"entries": 12}, "of shape"),
        ({"index": "clever"}, "unknown kind of index"),
        ({"shingles": {"ngram": 99, "unit": "word", "normalize": False}}, "ngram"),
    ],
)
def test_a_damaged_index_is_refused(changes, cause, tmp_path):
    rewrite(RELEASED / "v6-index.pggpu", tmp_path / "bad", changes)
    with pytest.raises(pg.GraphFileError, match=cause):
        pg.load(tmp_path / "bad")
