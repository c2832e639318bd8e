"""Which columns of a table of points are coordinates, and which label them."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import pggpu as pg
from pggpu.io.features import read_features

POINTS, IDS = [[0, 0], [9, 9], [0, 1], [9, 8]], [101, 102, 205, 206]
TABLE = "x,y,id\n0,0,101\n9,9,102\n0,1,205\n9,8,206\n"
NAMED = "who,x,y\na,0,0\nb,9,9\nc,0,1\nd,9,8\n"


@pytest.fixture(params=["csv", "xlsx", "parquet"])
def read(request, tmp_path):
    def read(text, *options):
        frame, path = pd.read_csv(io.StringIO(text)), tmp_path / f"points.{request.param}"
        getattr(frame, f"to_{request.param.replace('xlsx', 'excel')}")(path, index=False)
        points, labels = read_features(path, *options)
        return points.tolist(), labels

    return read


def with_column(text, title, values):
    rows = zip(text.splitlines(), [title, *values], strict=True)
    return "".join(f"{row},{value}\n" for row, value in rows)


@pytest.mark.parametrize("title", ["id", "ID", "point_id", "userId", "index", "node"])
def test_ids_are_no_coordinates_wherever_they_stand(title, read):
    assert read(TABLE.replace("id", title)) == (POINTS, IDS)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        (TABLE + "18,18,Total\n", IDS),
        (TABLE + "Total,,\n", IDS),
        (TABLE + "18,18,\n", IDS),
        (NAMED + "Total,18,18\n", [*"abcd"]),
    ],
)
def test_totals_are_no_point(text, labels, read):
    with pytest.warns(pg.GraphWarning, match="skipped as a row of totals"):
        assert read(text) == (POINTS, labels)


def test_a_point_may_be_called_total(read):
    with pytest.warns(pg.GraphWarning, match="does not add up"):
        assert read(NAMED + "Total,3,4\n")[1] == [*"abcd", "Total"]


@pytest.mark.parametrize(
    ("title", "values"), [("class", "0101"), ("species", "aabb"), ("group_id", "7788")]
)
def test_what_is_left_out_is_named(title, values, read):
    text = with_column(TABLE, title, values)
    with pytest.warns(pg.GraphWarning, match=f"'{title}' is left out"):
        assert read(text) == (POINTS, IDS)
    assert read(text, ["y", 0]) == ([point[::-1] for point in POINTS], IDS)


def test_a_doubtful_coordinate_is_named(read):
    text = TABLE.replace("id", "sample_no")
    with pytest.warns(pg.GraphWarning, match="'sample_no' is read as a coordinate"):
        assert read(text)[0][0] == [0, 0, 101]
    assert read(text, None, "sample_no") == (POINTS, IDS)
    assert read("row,col\n0,1\n1,0\n") == ([[0, 1], [1, 0]], None)


def test_the_command_joins_by_coordinates(cli):
    Path("points.csv").write_text(TABLE)
    shown = cli("knn points.csv -k 1")
    assert (shown.out, shown.err) == ("101 205\n102 206\n", "")
    assert cli("knn points.csv -k 1 --columns id --labels x").status == 1
    assert "no columns are named 'z'" in cli("knn points.csv --columns x,z").err


def test_a_missing_number_is_placed_by_row_and_column(cli):
    points = np.ones((9, 24))
    points[7, 3] = np.nan
    for given in (points, scipy.sparse.csr_array(points)):
        with pytest.raises(ValueError, match="row 7, column 3 is nan"):
            pg.knn_graph(given, 1)
    with pytest.raises(ValueError, match="row 7, column 3 is nan"):
        pg.fit_eigenfunctions(points, [0, 1, *[-1] * 7])
    Path("points.csv").write_text(TABLE.replace("0,1,", "0,nan,"))
    assert (
        "line 4: the value 'nan' is not a finite number in column 'y'" in cli("knn points.csv").err
    )


def test_titles_above_the_header_and_years_in_it(tmp_path):
    (path := tmp_path / "points.csv").write_text("Towns,,\nin May,,\n" + NAMED)
    assert read_features(path)[0].tolist() == POINTS
    path.write_text(NAMED.replace("x,y", "2019,2020"))
    with pytest.warns(pg.GraphWarning, match="who, 2019, 2020, ... is read as a header"):
        assert read_features(path)[0].tolist() == POINTS
    path.write_text("user 0.5 1\nname 2 3\n")
    assert read_features(path)[1] == ["user", "name"]
