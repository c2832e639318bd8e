"""Format versions 3 and 5: the newer kinds, sketches with no graph, and their witnesses."""

import json
import zipfile

import numpy as np
import pytest

import pggpu as pg
from tests.graphs import SMALL, from_pairs, listed, with_weak_sketches
from tests.io.saved.test_files import RELEASED, npy, rewrite
from tests.sketches.test_alone import EDGES, every_kind, state

pytestmark = with_weak_sketches

SAMPLE_EDGES = [("a", "b"), ("a", "c"), ("b", "c"), ("c", "é")]
SAMPLES = {  # how each file of version 3 was made
    "bbit": lambda g: pg.sketch(g, "bbit", size=8, bits=16, seed=7),
    "hybrid": lambda g: pg.sketch(g, "hybrid", size=8, cutoff=1, seed=7),
    "auto": lambda g: pg.sketch(g, error=0.1, seed=7),
    "detached": lambda g: pg.sketch(g, "bloom", size=64, seed=7).detach(),
    "streamed": lambda g: pg.sketch_stream([SAMPLE_EDGES], size=8, seed=7, device=g.device),
    "streamed-onehash": lambda g: pg.sketch_stream(
        [SAMPLE_EDGES], "onehash", size=2, seed=7, device=g.device
    ),
}


def answers(sketch, pairs):
    parts = pg.similarity(sketch, pairs, "cosine", intervals=True)
    return state(sketch), sketch.graph is None, listed(sketch.degrees), list(map(listed, parts))


def version(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("pggpu.json"))["version"]


@pytest.mark.parametrize("name", SAMPLES)
def test_files_of_version_3_still_open(name, device):
    """These files were written by a release. Never regenerate them."""
    loaded = pg.load(RELEASED / f"v3-{name}.pggpu", device=device)
    fresh = SAMPLES[name](from_pairs(SAMPLE_EDGES, device))
    assert answers(loaded, SAMPLE_EDGES) == answers(fresh, SAMPLE_EDGES)
    assert loaded.wish == fresh.wish


@pytest.mark.parametrize("name", ["detached", "streamed", "streamed-onehash"])
def test_sketches_of_version_3_merge_with_new_ones(name, tmp_path, device):
    old = pg.load(RELEASED / f"v3-{name}.pggpu", device=device)
    pg.save(old, tmp_path / "again")
    assert version(tmp_path / "again") == 3

    def streamed(edges):
        return pg.sketch_stream([edges], old.kind, size=old.size, seed=7, device=device)

    more = [("a", "x"), ("x", "y")]
    whole = streamed(SAMPLE_EDGES + more)
    for merged in (old.merge(streamed(more)), streamed(more).merge(old), old.update(more)):
        pg.save(merged, tmp_path / "merged")
        loaded = pg.load(tmp_path / "merged", device=device)
        assert state(loaded) == state(whole)
        new = listed(whole.rows.witnesses)[3:5]  # of x and y, the only sets that are known whole
        assert listed(loaded.rows.witnesses) == [[2**64 - 1] * 4] * 3 + new + [[2**64 - 1] * 4]


@pytest.mark.parametrize("bipartite", [False, True])
def test_files_of_version_5_still_open(bipartite, device):
    """These files were written by a release. Never regenerate them."""
    loaded = pg.load(
        RELEASED / f"v5-{'bipartite' if bipartite else 'streamed'}.pggpu", device=device
    )
    fresh = pg.sketch_stream([SAMPLE_EDGES], size=8, seed=7, bipartite=bipartite, device=device)
    assert state(loaded) == state(fresh)
    assert listed(loaded.rows.witnesses) == listed(fresh.rows.witnesses)


@every_kind
def test_sketches_with_no_graph_come_back_whole_and_can_grow(kind, size, tmp_path, device):
    attached = pg.sketch(from_pairs(EDGES[:99], device), kind, size=size)
    streamed = pg.sketch_stream([EDGES[:99]], kind, size=size, device=device)
    for sketch in (attached, attached.detach(), streamed):
        pg.save(sketch, tmp_path / "s")
        loaded = pg.load(tmp_path / "s", device=device)
        assert version(tmp_path / "s") == (5 if sketch.graph is None else 3)
        assert answers(loaded, EDGES[:99]) == answers(sketch, EDGES[:99])
        assert state(loaded.update(EDGES[99:])) == state(
            pg.sketch(from_pairs(EDGES, "cpu"), kind, size=size)
        )
    with pytest.raises(pg.GraphFileError, match="a sketch that has none"):
        pg.read_graph(tmp_path / "s")


@pytest.mark.parametrize("kind", ["bloom", "khash", "onehash"])
def test_sketches_of_version_1_keep_their_hashes_and_still_merge(kind, tmp_path):
    old = pg.load(RELEASED / f"v1-{kind}.pggpu", device="cpu")
    with zipfile.ZipFile(RELEASED / f"v1-{kind}.pggpu") as archive:
        assert listed(old.table) == listed(np.load(archive.open("sketch.npy")))
    pg.save(old, tmp_path / "again")
    assert (version(tmp_path / "again"), state(pg.load(tmp_path / "again", device="cpu"))) == (
        1,
        state(old),
    )
    fresh = pg.sketch(old.graph, kind, size=old.size, seed=7)
    assert state(old.detach()) == state(old.merge(fresh)) == state(old.merge(old)) == state(fresh)


def test_a_file_has_the_lowest_version_that_holds_it(tmp_path):
    g = pg.Graph.from_networkx(SMALL["karate"], device="cpu")
    for kind, expected in {"bloom": 1, "adaptive": 1, "bbit": 3, "auto": 3}.items():
        pg.save(pg.sketch(g, kind), tmp_path / "s")
        assert version(tmp_path / "s") == expected


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"degrees": "guessed"}, "unknown form of degrees"),
        ({"sketch": {"kind": "hybrid", "size": 8}}, "needs its graph"),
        ({"sketch": {"kind": "onehash", "size": 3}}, "sketch is not uint32 of shape"),
        ({"sketch": {"kind": "onehash", "size": None}}, "settings are invalid"),
        ({"sketch.npy": npy([[5, 4], [1, 2], [1, 2]], "u4")}, "out of order"),
        ({"sketch.npy": npy([[1, 2**31], [1, 2], [1, 2]], "u4")}, "out of range"),
        ({"degrees.npy": npy([2, 1, 3], "i8")}, "impossible degree"),
        ({"witnesses.npy": npy([[5, 6, 0, 0]] * 3, "u8")}, "whole hashes are repeated or out of"),
        ({"witnesses.npy": npy([[2**64 - 1, 6, 0, 0]] * 3, "u8")}, "whole hashes are repeated"),
        ({"witnesses.npy": npy([[5, 0, 0]] * 3, "u8")}, "witnesses is not uint64 of shape"),
    ],
)
def test_load_validates(changes, message, tmp_path):
    pg.save(
        pg.sketch(from_pairs([(0, 1), (0, 2)], "cpu"), "onehash", size=2).detach(),
        tmp_path / "good",
    )
    rewrite(tmp_path / "good", tmp_path / "bad", changes)
    with pytest.raises(pg.GraphFileError, match=f"bad: .*{message}"):
        pg.load(tmp_path / "bad", device="cpu")
