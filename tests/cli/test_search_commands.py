import json
from pathlib import Path

import pandas as pd
import pytest

RATINGS = "user,film,rating\n1,Up,5\n1,Jaws,1\n2,Up,5\n2,Jaws,1\n3,Up,1\n3,Heat,4\n4,Fargo,2\n"
TWINS = "source,target,jaccard\n1,2,1.0\n"


@pytest.fixture(autouse=True)
def _ratings(cli):
    Path("r.csv").write_text(RATINGS)


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("--threshold 0.5", TWINS),
        ("--threshold 0.5 --sketch bbit --size 64", TWINS),
        ("--threshold 0.9 --stream", TWINS),
        ("--threshold 0.3 --weighted", TWINS),
        ("--threshold 0.3 --groups", "vertex,group\n1,0\n2,0\n3,0\n4,1\n"),
        ("-k 1 --vertex 3 --measure sorensen", "source,target,sorensen\n3,1,0.5\n"),
    ],
)
def test_similar(flags, expected, cli):
    done = cli(f"similar r.csv --bipartite {flags}")
    assert (done.out, done.err) == (expected, "")


def test_directions(cli):
    Path("g.txt").write_text("1 3\n2 3\n3 4\n")
    assert cli("similar g.txt --threshold 1 --direction out").out == TWINS
    assert cli("similarity g.txt --direction in").out.count(",0.0") == 3
    assert "--direction" in cli("similar g.txt --directed").err


@pytest.mark.parametrize("flags", ["", "--detach"])
def test_a_saved_sketch_knows_its_sides(flags, cli):
    assert cli(f"sketch r.csv --bipartite -o s.pggpu {flags}").status == 0
    assert cli("similar s.pggpu --threshold 0.9").out == TWINS
    assert json.loads(cli("info s.pggpu --json").out)["vertices"] == 4


def test_recommend(cli):
    assert cli("recommend r.csv --vertex 3").out.startswith("source,target,score\n3,Jaws,0.816")
    assert cli("recommend r.csv --bipartite -k 1 -o r.parquet").status == 0
    table = pd.read_parquet("r.parquet")
    assert (table.source.dtype, table.target.tolist()) == ("int64", ["Heat", "Heat", "Jaws"])


def test_other_commands_take_two_sides(cli):
    Path("p.txt").write_text("1 2\n")
    assert cli("similarity r.csv --bipartite --pairs p.txt").out == TWINS
    assert cli("top-pairs r.csv --bipartite -k 1").out.endswith("1,2,2\n")
    assert json.loads(cli("info r.csv --bipartite --json").out)["right"] == 4


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("similar r.csv --groups", "needs a --threshold"),
        ("similar r.csv --threshold 0.5 --vertex 1", "goes with -k"),
        ("similar r.csv --bipartite --weighted --stream", "knows no weights"),
        ("similarity r.csv --bipartite", "set --pairs"),
        ("recommend r.csv --vertex Up", "Up"),
        ("recommend kronecker:4", "no sides"),
    ],
)
def test_refusals(line, cause, cli):
    done = cli(line)
    assert (done.status, cause in done.err) == (1, True)
