"""Labels and pairs files, as people save them."""

from unicodedata import normalize

import pytest

import pggpu as pg
from pggpu.cli.vertex_input import read_pairs
from pggpu.io.vertex_tables import read_classes, read_signals
from tests.graphs import from_pairs

VERTICES = ["Ann Lee", "Bob", "Zoë"]


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return str(tmp_path / "table.csv")

    return save


def classes(path, vertices=VERTICES):
    names, y = read_classes(path, vertices, None)
    return [names[i] if i >= 0 else None for i in y]


@pytest.mark.parametrize(
    "text",
    [
        "class,vertex\n1,Zoë\n0,Ann Lee\n",
        "id,note,class\nZoë,new,1\nAnn Lee,,0\n",
        '"node" "class"\n"1" Zoë 1\n"2" "Ann Lee" 0\n',
        ",class,name\nZoë,1,Z\nAnn Lee,0,A\n",
        ",name,label\n0,Zoë,1\n1,Ann Lee,0\n",
        "person,name,class\nZoë,Z,1\nAnn Lee,A,0\n",
        "Labels of March,\nfinal,\nvertex,class\nZoë,1\nAnn Lee,0\n",
        ",vertex,,class\n,Zoë,,1\n,Ann Lee,,0\n",
        "Bob,\nZoë,1.0\nAnn Lee,0\n",
        "Zoë,1\nBob,NA\nAnn Lee,0\n",
        normalize("NFD", "Zoë,1\nAnn Lee,0\n"),
    ],
)
def test_labels_in_any_layout(text, saved):
    assert classes(saved(text)) == ["0", None, "1"]


@pytest.mark.parametrize("header", ["user,id,class", "id,node,class", ",user,class"])
def test_two_columns_that_could_be_the_vertices_are_refused(header, saved):
    with pytest.raises(pg.GraphFileError, match="both hold vertices"):
        classes(saved(f"{header}\n0,2,a\n1,0,b\n"), [0, 1, 2])


def test_a_guess_at_the_classes_is_voiced(saved):
    with pytest.warns(pg.GraphWarning, match="read from 'Label'"):
        classes(saved("Id,Label,modularity_class\nBob,Robert,3\n"))


def test_a_title_outranks_classes_that_pass_for_vertices(saved):
    assert classes(saved("class,id\n1,0\n0,2\n"), [0, 1, 2]) == ["1", None, "0"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Zoë,EU\nBob,NA\n", "line 2: 'NA' is read as a class"),
        ("Zoë,1\nBob,about 1\nAnn Lee,0", "line 2: 'about 1' is read as a class"),
        ("Zoë,caf\u00e9\nBob,cafe\u0301\n", "different classes"),
        ("Zoë,red\nBob,RED\n", "line 2: 'RED' and 'red' are read as different classes"),
        ("Zoë,red.\nBob,red\n", "line 2: 'red' and 'red.' are read as different classes"),
    ],
)
def test_doubtful_classes_are_questioned(text, message, saved):
    with pytest.warns(pg.GraphWarning, match=message):
        assert classes(saved(text))[1] == text.splitlines()[1].removeprefix("Bob,")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Zoë,1\nBob,#DIV/0!\n", "line 2: the spreadsheet error"),
        ("Zoë,1\nAnn\xa0lee,0\n", r"line 2: .* did you mean 'Ann Lee'\?"),
        ("id,x,y\nZoë,1,2\n", "choose with --column"),
        ("id,label,class\nZoë,1,2\n", "choose with --column"),
    ],
)
def test_refusals_name_the_cause(text, message, saved):
    with pytest.raises(pg.GraphFileError, match=message):
        classes(saved(text))


def test_pairs_match_either_unicode_form_unless_the_graph_has_both(saved):
    composed, apart = "Zo\u00eb", "Zoe\u0308"
    path = saved(f"source,target\n{apart},Bob\n")
    assert read_pairs(path, from_pairs([(composed, "Bob")], "cpu")).tolist() == [[composed, "Bob"]]
    both = from_pairs([(composed, "Bob"), (apart, "Bob")], "cpu")
    assert read_pairs(path, both).tolist() == [[apart, "Bob"]]


def test_a_no_break_space_in_a_graphs_name_is_questioned(saved):
    with pytest.warns(pg.GraphWarning, match="line 3: .* different vertices"):
        pg.read_graph(saved("source,target\nAnn Lee,Bob\nBob,Ann\xa0Lee\n"))


def test_a_hashtag_that_is_a_vertex_is_no_comment(saved):
    assert classes(saved("id,class\n#ai,x\n# note\nBob,y\n"), ["#ai", "Bob"]) == ["x", "y"]
    with pytest.warns(pg.GraphWarning, match="line 2: '#ml' starts a comment"):
        assert classes(saved("id,class\n#ml,x\nBob,y\n"), ["#ai", "Bob"]) == [None, "y"]


def test_signals_may_end_in_totals(saved):
    path = saved("name,size\nZoë,1\nBob,2\nAnn Lee,4\nTotal,7\n")
    with pytest.warns(pg.GraphWarning, match="line 5: 'Total 7' is skipped"):
        assert read_signals(path, VERTICES)["size"].tolist() == [4, 2, 1]
