import pytest

import pggpu as pg
from tests.graphs import contents, listed

NETWORK = "*Vertices 3\n*Edges\n1 2\n2 3\n"
PARTITION = "*Partition classes.clu\n% of the vertices\n*Vertices 3\n1\n1\n2\n"
PATH = ([1, 2, 3], [[1, 2], [2, 3]], None, False)


@pytest.mark.parametrize(
    "content",
    [
        f"*Description\n1 2 and 3 are\n* edges are ties\n{NETWORK}",
        f"{NETWORK}*Description\n1 3 are no friends\n",
        f'Collected in "1977\n*Source: a survey\n1 3\n\n{NETWORK}',
        f"{PARTITION}*Network friends [2-Mode]\n{NETWORK}",
        f"*Network\n{NETWORK}{PARTITION}*Vector v\n*Vertices 3\n0.5\n1\n2\n*Cluster c\n1\n3\n",
        f"*Cluster c\n1\n{NETWORK}*Colours\nred\n",
        '*VERTICES 3\r\n*arcs\r\n*Edges :1 "x"\r\n1\t2 c Blue l "5" tall"\r\n*edges:2\r\n2 3 h1 0',
        "*Vertices 3\n/* a note */\n*Edges 2\n1: 1 2 [1-5,7]\n# a note\n2: 2 3 % a note\n",
        '*Vertices 3\n% "a note\n1 "a" 0.1 0.2 url "x\n*Edgeslist\n2 1 3\n3\n',
    ],
    ids=range(9),
)
def test_what_we_do_not_use_changes_nothing(content, read):
    assert contents(read(content, "g")) == PATH


def test_only_the_first_network_of_a_project_is_read(read):
    with pytest.warns(pg.GraphWarning, match="line 12: there are several networks"):
        g = read(f"{NETWORK}{PARTITION}*Network\n*Vertices 9\n*Arcs\n8 9\n", "g.paj")
    assert contents(g) == PATH


def test_an_edge_among_arcs_counts_once(read):
    content = "*Vertices 3\n*Arcs\n1 2 1\n*Edges\n2 3 5\n"
    assert listed(read(content, combine="sum").weights) == [1, 5]
    g = read(content, combine="sum", directed=True)
    assert contents(g)[1:3] == ([[1, 2], [2, 3], [3, 2]], [1, 5, 5])


def test_a_matrix_may_wrap_its_rows(read):
    g = read("*Vertices 3\n*Matrix\n0 2\n0.0\n0 0 -1.5\n0 0 0\n", directed=True)
    assert contents(g)[1:3] == (PATH[1], [2, -1.5])


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ('"a b" 0.1 0.2 ic "Red"', "a b"),
        ('"say "hi" now" 0 0', 'say "hi" now'),
        ('"say ""hi"""', 'say "hi"'),
        ('"&#34;Zo&#235;"', '"Zoë'),
        ('"two\nlines"', "two\nlines"),
        ("東\u3000京 box", "東\u3000京"),
    ],
)
def test_names(written, name, read):
    assert listed(read(f'*Vertices 2\n1 {written}\n2 "😀"\n').vertices) == [name, "😀"]


@pytest.mark.parametrize(
    "ties", ["*Edges\n1 3 2\n1 4\n4 2 5\n", "*Arcs\n3 1 2\n1 4\n2 4 5\n", "*Matrix\n2 1\n0 5\n"]
)
def test_two_modes(ties, read, device):
    b = read(f"*Vertices 4 2\n{ties}", device=device, bipartite=True)
    assert (listed(b.left), listed(b.right), listed(b.weights)) == ([1, 2], [3, 4], [2, 1, 5])
    assert contents(read(f"*Vertices 4 2\n{ties}"))[1:3] == ([[1, 3], [1, 4], [2, 4]], [2, 1, 5])


def test_each_mode_has_its_own_names(read):
    b = read("*Vertices 5 2\n1 b\n2 a\n3 z\n4 b\n5 y\n*Edges\n1 3 7\n2 4 8\n", bipartite=True)
    assert (listed(b.left), listed(b.right)) == (["a", "b"], ["b", "y", "z"])
    assert b.to_scipy().toarray().tolist() == [[8, 0, 0], [0, 0, 7]]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 2\n", {}, r"line 1: a Pajek file has a line '\*Vertices"),
        (PARTITION, {}, "line 1: a Pajek file has a line"),
        ("*Vertices many\n", {}, "line 1: .* lacks its count"),
        (f"*Arcs\n1 2\n{NETWORK}", {}, "line 1: edges come before"),
        (f"{NETWORK}*Links\n1 3\n", {}, r"line 5: '\*Links' seems to hold edges"),
        ("*Vertices 3\n*Events\nTI 1\n", {}, "line 2: .* seems to hold edges"),
        ('*Vertices 2\n1 "a\n2 "b"\n', {}, "line 2: a quote is never closed"),
        ('*Vertices 2\n1 "a\nb"\n\n3 c\n', {}, "line 5: '3' is not a vertex number from 1 to 2"),
        (f"{NETWORK}1\n", {}, "line 5: '' is not a vertex number"),
        (f"{NETWORK}1 3 N/A\n", {}, "line 5: the weight 'N/A' is not a finite number"),
        (f"{NETWORK}1 3 NaN\n", {}, "line 5: the weight 'NaN' is not a finite number"),
        ("*Vertices 2\n*Matrix\n0 1\n", {}, "line 2: the matrix must have 2 rows of 2 numbers"),
        (NETWORK, {"weights": True}, "line 1: weights were asked for"),
        (NETWORK, {"bipartite": True}, "line 1: the network gives no sides"),
        ("*Vertices 3 1\n*Edges\n2 3\n", {"bipartite": True}, "line 3: .* on the same side"),
    ],
)
def test_broken_files(content, options, message, read):
    with pytest.raises(pg.GraphFileError, match=f"g.net, {message}"):
        read(content, "g.net", **options)
