import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pggpu as pg
from tests.graphs import contents, from_pairs, listed, with_weak_sketches

pytestmark = with_weak_sketches

RELEASED = Path(__file__).parent


@pytest.mark.parametrize("labels", [[0, 1, 2], [-7, 5, 2**40], [1, 2, 2**70], ["", "a\0\r", "é"]])
@pytest.mark.parametrize("directed", [False, True])
def test_graphs_come_back_whole(labels, directed, tmp_path, device):
    a, b, c = labels
    g = pg.Graph.from_edges([b, c], [a, c], [0.1, 2], directed=directed, device=device)
    pg.save(g, tmp_path / "g")
    loaded = pg.load(tmp_path / "g", device=device)
    assert contents(loaded) == contents(g)
    assert (loaded.device, os.listdir(tmp_path)) == (device, ["g"])


@pytest.mark.parametrize(
    "kind", ["bloom", "khash", "onehash", "adaptive", "bbit", "hybrid", "auto"]
)
def test_sketches_come_back_whole(kind, tmp_path, device):
    sketch = pg.sketch(pg.kronecker_graph(7, device=device), kind, budget=0.5, seed=3)
    pg.save(sketch, tmp_path / "s")
    loaded = pg.load(tmp_path / "s", device=device)
    assert loaded.rows.settings == sketch.rows.settings
    assert listed(loaded.rows.table) == listed(sketch.rows.table)
    assert contents(loaded.graph) == contents(sketch.graph)


def test_files_of_version_1_still_open(device):
    """These files were written by a release. Never regenerate them."""
    g = pg.load(RELEASED / "v1-graph.pggpu", device=device)
    assert contents(g) == ([-3, 5, 9, 2**40], [[5, -3], [2**40, 5]], [0.5, 2], True)
    for kind in ("bloom", "khash", "onehash", "adaptive"):
        sketch = pg.load(RELEASED / f"v1-{kind}.pggpu", device=device)
        assert listed(sketch.graph.edges()) == [["a", "b"], ["a", "c"], ["b", "c"], ["c", "é"]]
        by_position = pg.Graph.from_scipy(sketch.graph.to_scipy(), device=device)  # as they hash
        fresh = pg.sketch(by_position, kind, size=sketch.size, seed=7)
        assert listed(sketch.rows.table) == listed(fresh.rows.table)


def test_an_interrupted_save_changes_nothing(tmp_path, monkeypatch):
    pg.save(from_pairs([(0, 1)], "cpu"), tmp_path / "g")

    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(np.lib.format, "write_array", interrupt)
    with pytest.raises(KeyboardInterrupt):
        pg.save(pg.kronecker_graph(4, device="cpu"), tmp_path / "g")
    assert os.listdir(tmp_path) == ["g"]
    assert pg.load(tmp_path / "g", device="cpu").num_edges == 1


def rewrite(source, target, changes):
    """Copy a saved file, with some fields of its header or whole members changed."""
    with zipfile.ZipFile(source) as good, zipfile.ZipFile(target, "w") as bad:
        header = json.loads(good.read("pggpu.json"))
        header |= {key: value for key, value in changes.items() if "." not in key}
        changes = changes | {"pggpu.json": json.dumps(header)}
        for name in good.namelist():
            bad.writestr(name, changes.get(name) or good.read(name))


def npy(values, dtype):
    buffer = io.BytesIO()
    np.save(buffer, np.array(values, dtype))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 99}, "version 99 needs a newer pggpu"),
        ({"num_vertices": 2**40}, "beyond the limit"),
        ({"num_vertices": 2**30}, "counts is not int64 of shape"),
        ({"directed": "no"}, "no valid 'directed'"),
        ({"sketch": {"kind": "cuckoo"}}, "damaged"),
        ({"counts.npy": npy([3, -1, 0], "i8")}, "impossible degree"),
        ({"targets.npy": npy([1, 3], "i4")}, "ends outside"),
        ({"targets.npy": npy([1, -1], "i4")}, "ends outside"),
        ({"targets.npy": npy([0, 1], "i4")}, "edge is invalid"),
        ({"targets.npy": npy([2, 1], "i4")}, "out of order"),
        ({"targets.npy": npy([1, 2], object)}, "targets is not int32"),
        ({"targets.npy": npy([1, 2], "i4")[:-4]}, "wrong length"),
        ({"weights.npy": npy([1, np.nan], "f8")}, "not finite"),
        ({"labels.json": b'["a", "a", "c"]'}, "repeated or out of order"),
        ({"labels.json": b'["a", 1, "c"]'}, "not 3 strings or integers"),
        ({"sketch.npy": npy([[5, 4], [1, 2**32 - 1], [1, 2**32 - 1]], "u4")}, "does not fit"),
    ],
)
def test_load_validates(changes, message, tmp_path):
    g = pg.Graph.from_edges(["a", "a"], ["b", "c"], [1, 2], device="cpu")
    pg.save(pg.sketch(g, "onehash", size=2), tmp_path / "good")
    rewrite(tmp_path / "good", tmp_path / "bad", changes)
    with pytest.raises(pg.GraphFileError, match=f"bad: .*{message}"):
        pg.load(tmp_path / "bad", device="cpu")


def test_no_flipped_bit_gives_another_graph(tmp_path):
    g = pg.Graph.from_edges([5, 6], [6, 9], [1, 2], device="cpu")
    pg.save(g, tmp_path / "g")
    original = (tmp_path / "g").read_bytes()
    for at in range(len(original)):
        (tmp_path / "g").write_bytes(original[:at] + bytes([original[at] ^ 1]) + original[at + 1 :])
        try:
            loaded = pg.load(tmp_path / "g", device="cpu")
        except pg.GraphFileError:
            continue
        assert contents(loaded) == contents(g)
