import pytest

import pggpu as pg
from tests.graphs import contents, listed

NODES = "node [ id 1 ] node [ id 2 ] node [ id 3 ]\n"
EDGES = "edge [ source 1 target 2 ] edge [ source 2 target 3 ]\n"
PATH = ([1, 2, 3], [[1, 2], [2, 3]], None, False)


def gml(node="", edge="", graph=""):
    """Return a path of three vertices, with more in its last node, its last edge or itself."""
    return f"graph [\n{NODES[:-2]}{node} ]\n{EDGES[:-2]}{edge} ]\n{graph}]"


@pytest.mark.parametrize(
    "content",
    [
        gml("x Inf y -Inf z NaN w +INF", "cost nan big 1e999"),
        gml("_pos 1 my.key-2 3 größe 4"),
        gml('Modularity Class "3" Page Rank 0.5'),
        gml('path "C:\\" note "a # ] [ b\n c"'),
        gml('note "say \\"hi\\" ] now"'),
        gml("graphics [ id 9 Line [ point [ x 1 ] point [ x 2 ] ] ]", "a [ source 3 weight 5 ]"),
        gml("deep " + "[ a " * 5000 + "1" + " ]" * 5000),
        gml("# id 7 ]\n", 'value "friend" key 0', "multigraph 0 edge [ source 2 target 3 key 0 ]"),
        '# a "note\n' * 200 + 'Creator "me"\nVersion 2.2 ' + gml().replace("graph [", "graph\n["),
        f"graph[{EDGES}{NODES}]".replace(" [ ", "[").replace(" ]", "]"),
        gml().replace("source 2", 'source "2"').replace("target 3", "target 03"),
        gml().replace("\n", "\r").encode("utf-16"),
    ],
    ids=range(12),
)
def test_what_we_do_not_use_changes_nothing(content, read):
    assert contents(read(content, "g")) == PATH


@pytest.mark.parametrize(
    "content",
    [
        gml(edge="directed 0 weight 5", graph="directed 1"),
        gml(edge='directed "false" weight 5').replace("target 2", "target 2 directed 1"),
    ],
)
def test_an_edge_among_arcs_goes_both_ways(content, read):
    assert contents(read(content, directed=True))[1:3] == ([[1, 2], [2, 3], [3, 2]], [1, 5, 5])
    assert listed(read(content, combine="sum").weights) == [1, 5]


@pytest.mark.parametrize(
    ("facts", "label"),
    [
        ('label "&quot;&#233;&#xE9;&eacute;&NewLine;"', '"ééé\n'),
        ('label "R&amplifier &what; &#9999999;"', "R&amplifier &what; &#9999999;"),
        ('label "two\n   lines"', "two lines"),
        ('label "a \\"b\\""', 'a "b"'),
        ('name "second" label first', "first"),
        ("label 1.50", "1.5"),
    ],
)
def test_names(facts, label, read):
    assert listed(read(f"graph [ node [ id 1 {facts} ] ]").vertices) == [label]


def test_a_node_without_an_id_goes_by_its_label(read):
    content = 'graph [ node [ label "a" ] node [ label "b" ] edge [ source "a" target "b" ] ]'
    assert listed(read(content).edges()) == [["a", "b"]]


def test_weights(read):
    content = gml(edge='value Inf weight "2.5" km 1E3')
    assert listed(read(content).weights) == [1, 2.5]
    assert listed(read(content, weights="km").weights) == [1, 1000]
    with pytest.raises(pg.GraphFileError, match="they have 'km', 'value', 'weight'"):
        read(content, weights="miles")


def test_only_the_first_graph_is_read(read):
    with pytest.warns(pg.GraphWarning, match="line 5: there are several graphs"):
        assert contents(read(gml() + "\ngraph [ node [ id 9 ] ]")) == PATH


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gml()[:-1], r"line 4: .* ends before a '\]'"),
        (gml(graph="a [ b [ ]"), r"line 4: .* ends before a '\]'"),
        (gml() + "]", r"line 4: .* '\]' is not a key"),
        (gml(edge="weight"), "line 3: .* 'weight' is not a key with its value"),
        (gml(edge="weight 1 5"), "line 3: .* '5' is not a key"),
        (gml(graph='a [ b "c ]'), "line 4: .* a quote is never closed"),
        (gml(edge="weight NaN"), r"line 3: the edge \('2', '3'\) has the weight 'NaN'"),
        (gml(edge="weight [ a 1 ]"), "line 3: .* no finite number"),
        (gml(graph="node [ id 1 ]"), "line 4: two nodes have the id '1'"),
        (gml(graph="node [ x 1 ]"), "line 4: .* a node has no id"),
        (gml(graph="edge [ source 1 ]"), "line 4: .* an edge has no target"),
        (gml(graph="edge [ source 1 target 7 ]"), "line 4: an edge ends at '7', which is no node"),
        ('Creator "me"', "line 1: .* it has no 'graph"),
    ],
)
def test_broken_files(content, message, read):
    with pytest.raises(pg.GraphFileError, match=f"g.gml, {message}"):
        read(content, "g.gml")
