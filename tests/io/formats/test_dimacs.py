import igraph
import pytest

import pggpu as pg
from tests.graphs import contents, listed

FLOW = "c a flow\np min 3 2\nn 1 4\nn 3 -4\na 1 2 0 4 2\na 2 3 1 5 -3\n"
ASSIGNMENT = "p asn 5 2\nn 2\nn 4\na 4 1 7\na 2 5 8\n"


@pytest.mark.parametrize(
    ("content", "option", "weights"),
    [
        (FLOW, None, [2, -3]),
        (FLOW, "capacity", [4, 5]),
        (FLOW, False, None),
        ("p max 3 2\nn 1 s\nn 3 t\na 1 2 4\na 2 3 5\n", True, [4, 5]),
        ("p asn 3 2\nn 1\na 1 2 4\na 2 3 5\n", "cost", [4, 5]),
        ("cFILE: x\n  p sp 3 2\r\na 1 2 1.5 c was 7\r\na 2 3 5\r\n", None, [1.5, 5]),
        ("p edge 3 2\nd 2 L2\nv 1 1\nx MINLENGTH 3\ne 1 2\nv 2 2\ne 2 3\n", None, None),
    ],
)
def test_each_problem_has_its_weight(content, option, weights, read):
    g = read(content, "g.dimacs", weights=option)
    assert contents(g) == ([1, 2, 3], [[1, 2], [2, 3]], weights, False)


def test_a_flow_that_igraph_writes(tmp_path):
    graph = igraph.Graph(4, [(0, 1), (2, 1)], directed=True)
    graph.write_dimacs(str(tmp_path / "g.max"), 0, 1, [2.5, 7])
    g = pg.read_graph(tmp_path / "g.max", directed=True)
    assert contents(g) == ([1, 2, 3, 4], [[1, 2], [3, 2]], [2.5, 7], True)


def test_an_assignment_has_sides(read):
    b = read(ASSIGNMENT, bipartite=True)
    assert (listed(b.left), listed(b.right)) == ([2, 4], [1, 3, 5])
    assert b.to_scipy().toarray().tolist() == [[0, 0, 8], [7, 0, 0]]


def test_numbers_that_are_left_over_are_mentioned(read):
    with pytest.warns(pg.GraphWarning, match="line 2: .* those after its length are ignored"):
        assert listed(read("p sp 2 1\na 1 2 7 9\n").weights) == [7]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("p min 2 1\na 1 2 4 2\n", {}, "line 2: an arc of 'p min' has 3 numbers"),
        (FLOW.replace(" -3", ""), {}, "line 6: the weight is missing"),
        (FLOW, {"weights": "length"}, "line 5: .* only 'lower', 'capacity', 'cost'"),
        ("p sp 2 1\na 1 2 nan\n", {}, "line 2: the weight 'nan'"),
        ("p cnf 3 2\n1 2 0\n2 3 0\n", {}, "line 1: 'p cnf' lists clauses"),
        (FLOW, {"bipartite": True}, "line 2: 'p min' gives no sides"),
        (ASSIGNMENT.replace("2 5", "2 4"), {"bipartite": True}, "line 1: the arc from 2 to 4"),
    ],
)
def test_broken_files(content, options, message, read):
    with pytest.raises(pg.GraphFileError, match=f"edges.txt, {message}"):
        read(content, **options)
