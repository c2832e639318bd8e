"""Whatever is written as a table is read back whole, or else the writer says why not."""

import random
import warnings
from pathlib import Path

import openpyxl
import pytest

import pggpu as pg
from pggpu.io import blocks
from pggpu.io.options import ReadOptions, spelled_out
from pggpu.io.text import table
from pggpu.io.vertex_tables import read_classes
from tests.graphs import contents, from_pairs, listed

FORMATS = ["csv", "tsv", "edgelist", "snap", "konect", "xlsx", "parquet"]
WORDS = (
    "#ai %d # #1 #N/A #DIV/0! NA null None nan inf TRUE Total sum: source target Source weight "
    "from to src dst source_id target_id id user item =1+1 '=x ''+y @a -x -5 7 8 007 7.0 1e5 1,5 "
    '$5 2024-01-05 9:30 (a 5" " "" \' \\ , ; | sep=; _x000D_ x005F_ é 😀 {\'weight\': PAR1'
)
LABELS = [
    *WORDS.split(),
    *(" a", "a ", " ", "a b", "\ta", "a\tb", "\ufeffa", "c\xa0", "a\x85b", "a\u2028b", "# note"),
    *("a\nb", "\n", "a\n#N/A", "a\nTotal,,5", "a\n*Vertices 3\n", "graph [", "1 2 3", "1,2,3"),
    *("a\r\nb", "a\rb", "\r", "a\x1a", "line\n" * 150, "a,b\n" * 150, 'say "hi"\n' * 150),
]
WEIGHTS = [0.0, 1.0, 3.0, 0.1 + 0.2, 1.234, -2.5, 1e-300, 1e22, 1600000000.0, 20240131.0]


def made_up(luck, pool):
    labels = luck.sample(pool, luck.choice([2, 2, 3, 5, 9]))
    pairs = sorted({tuple(luck.sample(labels, 2)) for _ in range(luck.choice([1, 2, 4, 12]))})
    kinds = luck.sample(WEIGHTS, luck.choice([1, 2, 5]))
    weights = [luck.choice(kinds) for _ in pairs] if luck.random() < 0.5 else None
    g = from_pairs(pairs, "cpu", weights=weights, directed=True)
    return g if luck.random() < 0.5 else g.to_undirected(combine="sum")


def is_written_in_silence(g, path, format, **options):
    with warnings.catch_warnings(action="error"):
        try:
            pg.write_graph(g, path, format, **options)
        except (ValueError, pg.GraphWarning):
            return False
    return True


@pytest.mark.parametrize("format", FORMATS)
def test_awkward_names(format, tmp_path):
    luck, path, whole = random.Random(format), tmp_path / "g", 0
    rounds = 25 if format in ("xlsx", "parquet") else 60
    for _ in range(rounds):
        g = made_up(luck, LABELS)
        if is_written_in_silence(g, path, format, guard_formulas=luck.random() < 0.7):
            again = pg.read_graph(path, directed=g.directed, device="cpu")
            assert contents(again) == contents(g)
            whole += 1
    assert whole > rounds / 2


@pytest.mark.parametrize("format", FORMATS)
def test_awkward_numbers(format, tmp_path):
    luck, path = random.Random(format), tmp_path / "g"
    for _ in range(10 if format in ("xlsx", "parquet") else 40):
        g = made_up(
            luck, [*range(6), *range(10, 12), 1600000000, 20240131, 2**62][: luck.choice([9, 11])]
        )
        pg.write_graph(g, path, format)
        assert contents(pg.read_graph(path, directed=g.directed, device="cpu")) == contents(g)


@pytest.mark.parametrize("format", FORMATS)
def test_all_of_them_at_once_by_every_reader(format, tmp_path, monkeypatch):
    labels = [label for label in LABELS if format != "xlsx" or not {*"\r\x1a"} & {*label}]
    g = pg.Graph.from_edges(labels, labels[1:] + labels[:1], directed=True, device="cpu")
    pg.write_graph(g, path := tmp_path / "g", format)
    monkeypatch.setattr(table, "_ARROW_FROM_BYTES", 0)
    assert contents(pg.read_graph(path, directed=True, device="cpu")) == contents(g)
    for size in () if format == "xlsx" else (1000, 1111, 1500):
        monkeypatch.setattr(blocks, "BLOCK_BYTES", size)
        parts = map(spelled_out, blocks.read_blocks(path, None, ReadOptions()))
        assert [[u, v] for part in parts for u, v in zip(*part[:2], strict=True)] == listed(
            g.edges()
        )


@pytest.mark.parametrize(
    ("format", "label"), [("csv", ""), ("csv", "a\0"), ("tsv", "\udc80"), ("xlsx", "a\rb")]
)
def test_a_label_that_cannot_be_held_is_refused(format, label, tmp_path):
    with pytest.raises(ValueError, match="cannot hold the label"):
        pg.write_graph(from_pairs([(label, "b")], "cpu"), tmp_path / "g", format)


def test_without_the_guard_an_apostrophe_is_at_risk(tmp_path):
    with pytest.warns(pg.GraphWarning, match="loses its apostrophe"):
        pg.write_graph(from_pairs([("'=a", "b")], "cpu"), tmp_path / "g.csv", guard_formulas=False)


def test_a_hashtag_in_another_programs_workbook_is_a_name(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "g.xlsx"
    for row in (
        ["# tags", "of May"],
        ["source", "target"],
        ["#ai", "bob"],
        ["#todo"],
        ["cy", "bob"],
    ):
        book.active.append(row)
    book.save(path)
    with warnings.catch_warnings(action="error"):
        assert listed(pg.read_graph(path).edges()) == [["#ai", "bob"], ["bob", "cy"]]
    assert listed(pg.read_graph(path, comments="#").edges()) == [["bob", "cy"]]


@pytest.mark.parametrize("place", [0, 20, 40])
def test_a_bare_hashtag_never_vanishes(place, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 100)
    rows = [f"a{i},b{i}\n" for i in range(40)]
    rows.insert(place, "#ai,bob\n")
    (path := tmp_path / "g.csv").write_text("source,target\n" + "".join(rows))
    for read in (pg.read_graph, pg.estimate_triangles_stream):
        with pytest.raises(pg.GraphFileError, match=f"line {place + 2}: '#ai' may start a comment"):
            read(path)


def test_an_error_value_out_of_quotes_is_still_refused(read):
    for row in ('#N/A,"a"', '"a",#N/A'):
        with pytest.raises(pg.GraphFileError, match="line 3: the spreadsheet error"):
            read(f'source,target\n"a b","c"\n{row}\n')


def test_totals_below_quoted_names_are_still_skipped(read):
    with pytest.warns(pg.GraphWarning, match="row of totals"):
        assert read('source,target,weight\n"a b",c,"1,000.5"\nTotal,,"1,000.5"\n').num_edges == 1


def test_a_plain_list_of_numbers_gets_no_comment(tmp_path):
    pg.write_graph(from_pairs([(0, 1), (2, 3)], "cpu"), tmp_path / "g.txt")
    assert (tmp_path / "g.txt").read_text() == "0 1\n2 3\n"


def test_a_long_remark_is_read_but_a_lost_quote_is_not(read):
    assert read('source,target,note\na,b,"' + "Well, so.\nNo.\n" * 150 + '"\n').num_edges == 1
    with pytest.raises(pg.GraphFileError, match="line 3: a quote is never closed"):
        read('source,target\na,b\nb,"c\n' + "c,d\n" * 150 + 'd,5"\n')


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "parquet"])
def test_a_table_of_results_is_read_back(suffix, cli):
    labels = ["#N/A", "#ai", "=1", "NA", "Total", "a\nb"]
    pg.save(pg.Graph.from_edges(labels[1:], labels[:-1], device="cpu"), "g.pggpu")
    assert cli(f"components g.pggpu -o parts.{suffix}").status == 0
    assert listed(read_classes(Path(f"parts.{suffix}"), labels, None)[1]) == [0] * 6
