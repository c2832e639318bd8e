import csv
import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.io
import scipy.sparse

import pggpu as pg
from tests.graphs import contents, from_pairs, listed

BANNER = "%%MatrixMarket matrix coordinate "
AWKWARD = [
    "source",
    "target",
    "#tag",
    "%",
    "=1+1",
    "'=x",
    "-x",
    "-5",
    "@a",
    " a ",
    "a,b;c",
    'a"b',
    "a\nb",
    "NA",
    "007",
    "é",
]


def weighted_ring(labels, device="cpu", directed=False):
    weights = np.random.default_rng(0).normal(size=len(labels)) * 10.0 ** np.arange(len(labels))
    return pg.Graph.from_edges(
        labels, labels[1:] + labels[:1], weights, directed=directed, device=device
    )


@pytest.mark.parametrize(
    "name",
    [
        "g.txt",
        "g.csv.gz",
        "g.tsv.bz2",
        "g.konect.xz",
        "g.el.zst",
        "g.mtx",
        "g.graph",
        "g.parquet",
        "g.pggpu.gz",
    ],
)
def test_every_format_round_trips(name, tmp_path, device):
    graphs = [
        weighted_ring([1, 2, 3, 4, 5], device),
        from_pairs([(1, 2), (3, 2)], device),
        from_pairs([], device),
    ]
    if name != "g.graph":
        graphs.append(weighted_ring([3, 1, 2], device, directed=True))
    if name not in ("g.graph", "g.mtx"):
        graphs += [
            weighted_ring(labels, device) for labels in (AWKWARD, [-4, 2**40, 9], [0, 5, 2**63])
        ]
    for g in graphs:
        pg.write_graph(g, tmp_path / name)
        assert contents(
            pg.read_graph(tmp_path / name, directed=g.directed, device=device)
        ) == contents(g)


def test_a_spreadsheet_finds_no_formula(tmp_path):
    pg.write_graph(weighted_ring(AWKWARD), tmp_path / "g.csv")
    with open(tmp_path / "g.csv", newline="", encoding="utf-8") as file:
        cells = {cell for row in csv.reader(file) for cell in row[:2]}
    assert {cell for cell in cells if cell[0] in "=+-@"} == {"-5"}
    assert {"'=1+1", "a,b;c", "a\nb", "007"} < cells


def test_writers_say_what_they_lose(tmp_path):
    with pytest.warns(pg.GraphWarning, match="2 vertices have no edges"):
        pg.write_graph(from_pairs([(0, 1)], "cpu", num_vertices=4), tmp_path / "g.csv")
    with pytest.warns(pg.GraphWarning, match="labels are not kept"):
        pg.write_graph(from_pairs([("a", "b")], "cpu"), tmp_path / "g.mtx")
    with pytest.warns(pg.GraphWarning, match="gives back as integers"):
        pg.write_graph(from_pairs([("1", "2")], "cpu"), tmp_path / "g.csv")
    with pytest.raises(ValueError, match="to_undirected"):
        pg.write_graph(from_pairs([(0, 1)], "cpu", directed=True), tmp_path / "g.graph")
    with pytest.raises(ValueError, match=r"writes no .xyz graphs.* set format"):
        pg.write_graph(from_pairs([(0, 1)], "cpu"), tmp_path / "g.xyz")


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("symmetric", [False, True])
def test_matrix_market_agrees_with_scipy_both_ways(symmetric, dense, tmp_path):
    matrix = scipy.sparse.random_array((30, 30), density=0.1, rng=0).toarray() * (1 - np.eye(30))
    matrix = matrix + matrix.T if symmetric else matrix
    scipy.io.mmwrite(tmp_path / "theirs.mtx", matrix if dense else scipy.sparse.coo_array(matrix))
    g = pg.read_graph(tmp_path / "theirs.mtx", directed=not symmetric, device="cpu")
    assert listed(g.vertices) == list(range(1, 31))
    assert g.to_scipy().toarray() == pytest.approx(matrix, rel=1e-15)
    pg.write_graph(g, tmp_path / "ours.mtx")
    assert scipy.io.mmread(tmp_path / "ours.mtx").toarray() == pytest.approx(matrix, rel=1e-15)


def test_matrix_market_is_known_by_its_banner(read):
    content = f"{BANNER}real symmetric\r\n% note\r\n\r\n4 4 2\r\n2 1 1,5 \r\n3 3 1".encode("utf-16")
    assert contents(read(content)) == ([1, 2, 3, 4], [[1, 2]], [1.5], False)
    assert listed(read(content, directed=True).edges()) == [[1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("content", "weights"),
    [
        ("% note\n4 2\n2\n1 4\n\n% note\n2\n\n", None),
        ("4 2 001\r\n2 7\r\n1 7 4 0.5\r\n\r\n2 0.5", [7, 0.5]),
        ("4 2 11 2\n9 9 2 7\n9 9 1 7 4 8\n9 9\n9 9 2 8\n", [7, 8]),
        ("4 2 100\n9 2\n9 1 4\n9\n9 2\n", None),
    ],
)
def test_metis(content, weights, read):
    assert contents(read(content, "g.graph", combine="sum")) == (
        [1, 2, 3, 4],
        [[1, 2], [2, 4]],
        weights,
        False,
    )


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.mtx", "1 2\n", "line 1: a Matrix Market file starts with"),
        ("g.mtx", BANNER + "complex general\n", "line 1: the banner has 'complex'"),
        ("g.mtx", BANNER + "pattern general\n2 3 0\n", "line 2: an adjacency matrix is square"),
        ("g.mtx", BANNER + "pattern general\n2 2\n", "line 2: expected 'rows columns entries'"),
        ("g.mtx", BANNER + "pattern general\n3 3 2\n1 2\n", "line 2: declares 2 entries, but 1"),
        ("g.mtx", BANNER + "pattern general\n3 3 2\n1 2\n\n0 1\n", "line 5: '0 1' is not a row"),
        ("g.mtx", BANNER + "pattern general\n3 3 1\n1 x\n", "line 3: '1 x' is not a row"),
        ("g.mtx", BANNER + "real general\n3 3 1\n1 2\n", "line 3: the weight is missing"),
        ("g.mtx", BANNER + f"real general\n{2**31} {2**31} 1\n", "line 2: .* the limit is"),
        ("g.mtx", BANNER + f"real general\n9 9 {10**15}\n", "line 2: .* which need .* TiB"),
        ("g.graph", "", "line 1: expected METIS's"),
        ("g.graph", f"{2**31} 1\n", "line 1: .* the limit is"),
        ("g.graph", f"5 {10**15}\n", "line 1: .* which need .* TiB"),
        ("g.graph", "2 1\n2\n3\n", "line 3: a neighbour is not a vertex number"),
        ("g.graph", "2 1\nx\n1\n", "line 2: a neighbour is not a vertex number"),
        ("g.graph", "2 2\n2\n1\n", "line 1: declares 2 edges, but the lines list 1"),
        ("g.graph", "3 1\n2\n\n1\n", "line 2: vertex 1 lists 2, which does not list it back"),
        ("g.graph", "2 1 1\n2 5\n1 6\n", "line 2: .* another weight"),
        ("g.graph", "2 1 1\n2 5\n1\n", "line 3: a weight is missing"),
        ("g.graph", "2 1\n2\n1\n1\n", "line 4: more lines than"),
        ("g.parquet", "PAR1 broken PAR1", "not a readable Parquet"),
        ("g.gml", "graph [\n", "not a readable GML file"),
    ],
)
def test_broken_files(name, content, message, read):
    with pytest.raises(pg.GraphFileError, match=f"{name}.*{message}"):
        read(content, name)


def test_parquet_from_elsewhere(tmp_path):
    def read(table, **options):
        pa.parquet.write_table(pa.table(table), tmp_path / "part-0")
        return contents(pg.read_graph(tmp_path / "part-0", device="cpu", **options))[1:3]

    names = pa.array(["b", "c"]).dictionary_encode()
    assert read({"x": ["a", "a"], "y": names, "z": [1, 2]}) == ([["a", "b"], ["a", "c"]], [1, 2])
    assert read({"id": [7], "dst": [1], "src": [2]}, directed=True) == ([[2, 1]], None)
    assert read({"x": [1], "y": [2], "__index_level_0__": [5]}) == ([[1, 2]], None)
    assert read({"w": [0.5], "x": [1], "y": [2]}, columns=("x", 2), weights="w") == (
        [[1, 2]],
        [0.5],
    )
    for columns, message in [
        ({"x": [1, None], "y": [2, 3]}, "row 2 has no value in column 'x'"),
        ({"x": [1], "y": ["a"]}, "all integers or all strings"),
        ({"x": [1], "y": [2], "weight": [np.nan]}, "must be finite"),
        ({"x": [1], "y": [2], "weight": ["a"]}, "not weights"),
    ]:
        with pytest.raises(pg.GraphFileError, match=message):
            read(columns)


def test_a_missing_extra_says_how_to_install_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"pip install '\.\[arrow\]'"):
        read(b"PAR1 PAR1")
