"""Files that say more than was asked, say nothing, or are too large."""

import gzip
import pickle
import subprocess
import sys
import warnings

import pandas as pd
import pytest

import pggpu as pg
from tests.graphs import ROOT

ARCS = "1 2\n2 3\n3 1\n1 4\n"
DIRECTED = {
    "g.txt": f"# Directed graph: votes\n{ARCS}",
    "g.konect": f"% asym unweighted\n{ARCS}",
    "g.net": f"*Vertices 4\n*Arcs\n{ARCS}",
    "g.mtx": f"%%MatrixMarket matrix coordinate pattern general\n4 4 4\n{ARCS}",
}


@pytest.mark.parametrize("name", DIRECTED)
def test_lost_directions_are_voiced_only_where_they_matter(name, tmp_path, cli):
    (tmp_path / name).write_text(DIRECTED[name])
    g = pg.read_graph(name)
    assert pg.count_triangles(g) == 1
    for function in (pg.pagerank, pg.betweenness_centrality):
        with pytest.warns(pg.GraphWarning, match=f"{name} says that it is directed"):
            function(pickle.loads(pickle.dumps(g)))
        function(g.to_undirected())
    assert "says that it is directed" in cli(f"pagerank {name}").err
    assert [cli(f"pagerank {name} {flag}").err for flag in ("--directed", "--undirected")] == [
        "",
        "",
    ]


def test_arcs_that_all_go_both_ways_lose_nothing(read):
    with warnings.catch_warnings(action="error"):
        assert len(pg.pagerank(read("# Directed graph\n1 2\n2 1\n2 3\n3 2\n"))) == 3
    with pytest.warns(pg.GraphWarning, match="directed"):
        pg.pagerank(read("# Directed graph\n1 2\n1 2\n2 3\n3 2\n"))


@pytest.mark.parametrize("reader", [pg.read_graph, pg.estimate_triangles_stream])
@pytest.mark.parametrize("name", ["g.txt", "g.csv.gz"])
def test_an_empty_file_gets_a_warning(name, reader, tmp_path):
    (tmp_path / name).touch()
    with pytest.warns(pg.GraphWarning, match=f"{name}: the file is empty"):
        reader(tmp_path / name)


@pytest.mark.parametrize("gap", ", ")
def test_a_vast_row_is_refused(gap, read):
    with pytest.raises(
        pg.GraphFileError, match="line 2: 20,000,001 fields in one row; the limit is 1,000,000"
    ):
        read(f"1{gap}2\n" + f"1{gap}" * 20_000_000 + "1")


UNDER_A_LIMIT = """
import resource, sys, pggpu as pg
read = pg.read_graph
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**29,) * 2)
for path in sys.argv[1:]:
    try:
        read(path, device="cpu")
    except (MemoryError, pg.GraphFileError) as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="other systems do not enforce the limit")
def test_a_limit_on_address_space_is_named_with_the_file(tmp_path):
    paths = tmp_path / "bomb.gz", tmp_path / "vast.mtx"
    paths[0].write_bytes(gzip.compress(b"1 2\n" * 2**22) * 64)
    paths[1].write_text("%%MatrixMarket matrix coordinate pattern general\n100000000 100000000 0\n")
    shown = subprocess.check_output(
        [sys.executable, "-c", UNDER_A_LIMIT, *paths], cwd=ROOT, text=True
    )
    for path, line in zip(paths, shown.splitlines(), strict=True):
        assert str(path) in line
        assert " MiB" in line


def test_a_table_is_no_path():
    with pytest.raises(TypeError, match=r"^path must name a file, but is a DataFrame; Graph.from_"):
        pg.read_graph(pd.DataFrame({"a": [1], "b": [2]}))


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_is_named(cli):
    assert "/dev/full: No space left" in cli("convert kronecker:4 /dev/full --no-weights").err
