import json
import zipfile

import numpy as np
import pytest

import pggpu as pg
from tests.graphs import contents, from_pairs, listed
from tests.io.saved.test_files import RELEASED, npy

MAKERS = {
    "bottom_k": lambda g: pg.reachability_sketch(g, 3, seed=7),
    "k_mins": lambda g: pg.reachability_sketch(g, 3, kind="k_mins", seed=7),
    "distances": lambda g: pg.distance_sketch(g, 2, True, seed=7),
}


def example(device, directed=True):
    pairs = ["ab", "bc", "ca", "cd", "de", "fe"]
    return from_pairs(pairs, device, weights=[1, 2, 3, 4, 5, 6], directed=directed)


def everything(sketch):
    arrays = {name: listed(array) for name, array in sketch.arrays.items()}
    return type(sketch), sketch.settings, arrays, contents(sketch.graph), sketch.device


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS.keys())
def test_sketches_come_back_whole(make, tmp_path, device):
    for g in (example(device), example(device, False), from_pairs([], device)):
        pg.save(make(g), tmp_path / "s")
        assert everything(pg.load(tmp_path / "s", device=device)) == everything(make(g))


@pytest.mark.parametrize("name", MAKERS)
def test_files_of_version_2_still_open(name):
    """These files were written by a release. Never regenerate them."""
    loaded = pg.load(RELEASED / f"v2-{name}.pggpu", device="cpu")
    assert everything(loaded) == everything(MAKERS[name](example("cpu")))


@pytest.mark.parametrize(
    ("name", "member", "change", "message"),
    [
        ("bottom_k", "owners", lambda a: a - 1, "has no row"),
        ("bottom_k", "table", lambda a: a[:, ::-1].copy(), "out of order"),
        ("k_mins", "table", lambda a: a ^ 1, "belongs to no vertex"),
        ("distances", "in_indptr", lambda a: a[::-1], "offsets"),
        ("distances", "out_vertices", lambda a: a + 1, "vertices are out of range"),
        ("distances", "out_vertices", lambda a: 0 * a, "repeated"),
        ("distances", "out_distances", lambda a: -a, "distances are out of range"),
        ("distances", "in_weights", lambda a: a * np.nan, "weights are out of range"),
    ],
)
def test_load_validates(name, member, change, message, tmp_path):
    sketch = MAKERS[name](example("cpu"))
    pg.save(sketch, tmp_path / "good")
    changed = change(sketch.arrays[member])
    with zipfile.ZipFile(tmp_path / "good") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        assert json.loads(good.read("pggpu.json"))["version"] == 2
        for each in good.namelist():
            is_changed = each == f"{member}.npy"
            bad.writestr(each, npy(changed, changed.dtype) if is_changed else good.read(each))
    with pytest.raises(pg.GraphFileError, match=message):
        pg.load(tmp_path / "bad", device="cpu")
