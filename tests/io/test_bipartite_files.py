import zipfile

import pandas as pd
import pytest

import pggpu as pg
from pggpu.io import blocks
from tests.graph.test_bipartite import contents
from tests.graphs import listed
from tests.io.saved.test_files import RELEASED

RATINGS = [1, 2], [1, 2, 3], [[1, 1], [1, 2], [2, 3]], [4, 4, 5]
TITLES = [1, 2], ["1984", "Up"], [[1, "1984"], [1, "Up"], [2, "Up"]], None
MATRIX = "%%MatrixMarket matrix "


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("r.csv", "userId,movieId,rating\n1,1,4\n1,2,4\n2,3,5\n", RATINGS),
        (
            "r.csv",
            "userId,movieId,rating,timestamp\n1,1,4,964982703\n1,2,4,964981247\n2,3,5,964982224\n",
            RATINGS,
        ),
        ("r.dat", "1::1::4::964982703\n1::2::4::964981247\n2::3::5::964982224\n", RATINGS),
        ("out.r", "% bip weighted\n% 3 2 3\n1 1 4\n1 2 4\n2 3 5\n", RATINGS),
        ("r.mtx", MATRIX + "coordinate real general\n2 3 3\n1 1 4\n1 2 4\n2 3 5\n", RATINGS),
        ("r.mtx", MATRIX + "array real general\n2 3\n4\n0\n4\n0\n0\n5\n", RATINGS),
        (
            "r.mtx",
            MATRIX + "coordinate pattern symmetric\n3 3 2\n2 1\n2 2\n",
            ([1, 2, 3], [1, 2, 3], [[1, 2], [2, 1], [2, 2]], None),
        ),
        ("t.csv", "user,movie\n1,1984\n1,Up\n2,Up\n", TITLES),
        ("t.tsv", "1\tUp\n1\t1984\n2\tUp\n", TITLES),
    ],
)
def test_files(name, text, expected, tmp_path, device):
    (path := tmp_path / name).write_text(text)
    assert contents(pg.read_graph(path, bipartite=True, device=device)) == expected


@pytest.mark.parametrize("users", [[1, 1, 2], ["1", "1", "Up"]])
def test_parquet_keeps_each_side_s_type(users, tmp_path):
    frame = pd.DataFrame({"user": users, "title": ["1984", "Up", "Up"]})
    frame.to_parquet(path := tmp_path / "t.parquet")
    b = pg.read_graph(path, bipartite=True)
    assert listed(b.edges()) == frame.to_numpy().tolist()
    assert listed(pg.sketch_stream(path, bipartite=True).table) == listed(pg.sketch(b).table)


def test_a_streamed_file_keeps_each_side_s_type_from_block_to_block(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 64)
    lines = [
        "user,movie",
        *(f"{i % 7},film {i}" for i in range(50)),
        *(f"{i % 9},{i}" for i in range(40)),
    ]
    (path := tmp_path / "t.csv").write_text("\n".join(lines))
    made, whole = (
        pg.sketch_stream(path, bipartite=True),
        pg.sketch(pg.read_graph(path, bipartite=True)),
    )
    assert (listed(made.vertices), listed(made.table)) == (list(range(9)), listed(whole.table))
    path.write_text("\n".join([*lines, "ann,Up"]))
    with pytest.raises(pg.GraphFileError, match=r"line 92: .ann. is no integer"):
        pg.sketch_stream(path, bipartite=True)


def test_doubts_and_refusals(tmp_path):
    (path := tmp_path / "r.csv").write_text(
        "user,film\n" + "".join(f"{i},{i}\n" for i in range(30)) + "x,1\n"
    )
    with pytest.warns(pg.GraphWarning, match=r"line 32.*read as text"):
        pg.read_graph(path, bipartite=True)
    path.write_text("who,what\nann,tea\nann,milk\n")
    with pytest.warns(pg.GraphWarning, match="whether the line is a header"):
        pg.read_graph(path, bipartite=True)
    with pytest.raises(ValueError, match="no directions"):
        pg.read_graph(path, bipartite=True, directed=True)
    with pytest.raises(ValueError, match="which side"):
        pg.read_graph(path, "metis", bipartite=True)
    path.write_text(MATRIX + "coordinate pattern general\n2 3 1\n3 1\n")
    with pytest.raises(pg.GraphFileError, match="bipartite=True"):
        pg.read_graph(path)
    with pytest.raises(pg.GraphFileError, match="row from 1 to 2 and a column from 1 to 3"):
        pg.read_graph(path, bipartite=True)


@pytest.mark.parametrize("right", [[0, 1, 1], [-5, 2**70, 7], ["é", "a", "a"]])
def test_saving_loses_nothing(right, tmp_path, device):
    b, path = (
        pg.Bipartite.from_edges(["u", "v", "u"], right, [0.5, 2, 3], device=device),
        tmp_path / "b.pggpu",
    )
    pg.save(b, path)
    assert (
        contents(pg.load(path, device=device))
        == contents(b)
        == contents(pg.read_graph(path, bipartite=True))
    )
    with pytest.raises(pg.GraphFileError, match="bipartite=True"):
        pg.read_graph(path)
    for made in (
        *(pg.sketch(b, kind) for kind in ("khash", "hybrid", "adaptive", "exact")),
        pg.sketch(b).detach(),
    ):
        pg.save(made, path)
        again = pg.load(path, device=device)
        assert (again.settings, listed(again.table), listed(again.degrees)) == (
            made.settings,
            listed(made.table),
            [2, 1],
        )
        assert again.graph is None if made.graph is None else contents(again.graph) == contents(b)


def test_a_saved_edge_cannot_leave_the_right_side(tmp_path):
    pg.save(pg.Bipartite.from_edges([0, 1], [0, 1], device="cpu"), good := tmp_path / "b.pggpu")
    with zipfile.ZipFile(good) as old, zipfile.ZipFile(bad := tmp_path / "bad.pggpu", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'"num_right": 2', b'"num_right": 1'))
    with pytest.raises(pg.GraphFileError, match="ends outside"):
        pg.load(bad)


SAMPLES = {  # how each file of version 4 was made
    "bipartite": lambda b: b,
    "bipartite-khash": lambda b: pg.sketch(b, "khash", size=4, seed=7),
    "bipartite-detached": lambda b: pg.sketch(b, "bbit", size=8, seed=7).detach(),
}


def sample(device):
    return pg.Bipartite.from_edges(
        [3, 3, 3, 10], ["a", "b", "é", "a"], [1, 2, 3, 0.5], device=device
    )


@pytest.mark.parametrize("name", SAMPLES)
def test_files_of_version_4_still_open(name, device):
    """These files were written by a release. Never regenerate them."""

    def state(item):
        if not isinstance(item, pg.Sketch):
            return item and contents(item)
        return (
            item.settings,
            listed(item.vertices),
            listed(item.table),
            listed(item.degrees),
            state(item.graph),
        )

    assert state(pg.load(RELEASED / f"v4-{name}.pggpu", device=device)) == state(
        SAMPLES[name](sample(device))
    )
