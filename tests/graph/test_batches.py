"""Sets and streams of edges, in the containers that people have them in."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pggpu as pg
from pggpu.support import progress
from tests.graphs import contents, listed

SETS = [["a", "b"], [], ["b", "é"]]
every_library = pytest.mark.parametrize(
    "table", [pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch]
)


@pytest.mark.parametrize(
    "sets",
    [
        [{member.encode() for member in row} for row in SETS],
        [np.array([member.encode() for member in row], "S") for row in SETS],
        pa.array(SETS),
        pa.chunked_array([SETS[:1], SETS[1:]], pa.large_list(pa.string())),
        pa.array(SETS).cast(pa.list_(pa.binary())),
        list(pa.array(SETS)),
        pl.Series(SETS),
        pd.Series(SETS, dtype=pd.ArrowDtype(pa.list_(pa.string()))),
    ],
)
def test_sets_of_bytes_and_columns_of_lists(sets):
    b = pg.Bipartite.from_sets(sets, device="cpu")
    assert (b.shape, listed(b.edges())) == ((3, 3), [[0, "a"], [0, "b"], [2, "b"], [2, "é"]])


def test_digests_stay_apart_and_survive_saving(tmp_path):
    digests = [b"\xff", b"\xfe", b"\xc3\xa9", b"\xe9", b"a", b"a\0"]
    b = pg.Bipartite.from_sets([digests[:4], digests[2:]], device="cpu")
    pg.save(b, tmp_path / "b.pggpu")
    assert listed(pg.similarity(pg.load(tmp_path / "b.pggpu"), [(0, 1)])) == [2 / 6]
    with pytest.raises(TypeError, match="all integers or all strings"):
        pg.Bipartite.from_sets([["a", b"a"]])


@every_library
@pytest.mark.parametrize("large", [2**53 + 1, 2**63 + 1])
def test_unsigned_ids_beside_signed_ones(large, table, device):
    us, vs = np.array([-1, -1, 5]), np.array([large, 5, large], np.uint64)
    g, frame = pg.Graph.from_edges(us, vs, device=device), table({"a": us, "b": vs})
    made = pg.sketch_stream([frame], device=device)
    assert listed(made.vertices) == [-1, 5, large]
    assert listed(made.table) == listed(pg.sketch_stream([listed(g.edges())], device=device).table)
    assert listed(g.has_edges(frame)) == [True] * 3


@every_library
def test_a_streamed_table_is_read_as_a_file_is(table):
    columns = {"source": [*"abc"], "target": [*"bca"], "weight": [0.5, 2, 3]}
    g, frame = pg.Graph.from_edges(*columns.values(), device="cpu"), table(columns)
    shuffled = table({"day": [7, 8, 9]} | dict(reversed(columns.items())))
    for batches in ([frame], frame, iter([frame[:0], shuffled])):
        assert contents(pg.sparsify_stream(batches, num_edges=3, device="cpu")) == contents(g)
    assert pg.estimate_triangles_stream([frame, shuffled]).value == 1
    assert listed(pg.sketch_stream([]).update(shuffled).vertices) == [*"abc"]


@every_library
def test_typed_durations_count_in_seconds(table, tmp_path):
    columns = {"u": [1, 2], "v": [2, 3], "travel_time": np.array([1500, 60_000], "m8[ms]")}
    pd.DataFrame(columns).to_parquet(tmp_path / "g.parquet")
    for g in (
        pg.read_graph(tmp_path / "g.parquet"),
        pg.Graph.from_frame(pl.DataFrame(columns), *columns),
        pg.sparsify_stream([table(columns)], num_edges=2),
    ):
        assert listed(g.weights) == [1.5, 60]


def test_a_streamed_tables_columns_are_questioned_once_and_can_be_chosen():
    frame = pd.DataFrame({"item": [7, 8], "user": [1, 1], "visits": [2, 3], "refunds": [4, 5]})
    assert listed(pg.sketch_stream([frame], bipartite=True).vertices) == [1]
    with pytest.warns(pg.GraphWarning, match="batch 0: 'visits' is read as the weights") as caught:
        pg.sparsify_stream([frame, frame], num_edges=2)
    assert len(caught) == 1
    assert listed(pg.sparsify_stream([frame], num_edges=2, weights="refunds").weights) == [4, 5]
    with pytest.raises(ValueError, match="select the two that hold the ends"):
        pg.sketch_stream([]).update(frame)
    rated = pd.DataFrame({"u": [1], "v": [2], "rating": [0.5]})
    assert listed(pg.sketch_stream([]).update(rated).vertices) == [1, 2]
    for triples in (np.array([[1, 2, 0.5]]), [(1, 2, 0.5)]):
        with pytest.raises(ValueError, match=r"as \(ends, weights\)"):
            pg.sketch_stream([triples])


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (pg.sketch_stream, {}),
        (pg.estimate_triangles_stream, {}),
        (pg.sparsify_stream, {"num_edges": 9}),
    ],
)
def test_small_batches_show_progress(function, options, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    function([[(i, i + 1)] for i in range(5)], progress=True, **options)
    assert ": 5 edges" in capsys.readouterr().err
