"""GraphML and GEXF, in the dialects of the programs that write them."""

import pytest

import pggpu as pg
from tests.graphs import contents, listed

NAMESPACE = 'xmlns="http://graphml.graphdrawing.org/xmlns"'
WEIGHT = '<key id="w" for="edge" attr.name="weight" attr.type="double"/>'
LABEL = '<key id="l" for="node" attr.name="label" attr.type="string"/>'
AB, BC = '<edge source="a" target="b"/>', '<edge source="b" target="c"/>'
PATH = (["a", "b", "c"], [["a", "b"], ["b", "c"]], None, False)


def graphml(body, keys="", default="undirected", root=NAMESPACE):
    return f'<graphml {root}>{keys}\n<graph edgedefault="{default}">\n{body}</graph></graphml>'


def gexf(edges, nodes="", head="", default="undirected", root='xmlns="http://gexf.net/1.3"'):
    return (
        f'<gexf {root}><graph defaultedgetype="{default}">{head}\n'
        f"<nodes>{nodes}</nodes>\n<edges>{edges}</edges></graph></gexf>"
    )


def data(key, value):
    return f'<data key="{key}">{value}</data>'


def node(id, inside=""):
    return f'<node id="{id}">{inside}</node>'


def edge(ends, inside="", more=""):
    return f'<edge source="{ends[0]}" target="{ends[1]}" {more}>{inside}</edge>'


def attribute(owner, title, type="double", inside="", id="0"):
    return (
        f'<attributes class="{owner}"><attribute id="{id}" title="{title}" type="{type}">{inside}'
        "</attribute></attributes>"
    )


def values(*cells, key='for="0"'):
    inside = "".join(f'<attvalue {key} value="{cell}"/>' for cell in cells)
    return f"<attvalues>{inside}</attvalues>"


def typed_and_unused(type, value):
    keys = f'<key id="k" attr.name="k" attr.type="{type}"><default>{value}</default></key>'
    return graphml(node("a", data("k", value)) + edge("ab", data("k", value)) + BC, keys)


PATHS = {
    "a boolean among spaces": typed_and_unused("boolean", " true "),
    "a word as an integer": typed_and_unused("int", "many"),
    "graph-tool's vectors": typed_and_unused("vector_float", "0x1p+0, 0x1p+1"),
    "a control character": typed_and_unused("string", "\x0b&#1;&#x1F;&#xd83d;&#xde00;"),
    "a graph inside data": typed_and_unused("string", f"<graph>{edge('xy')}</graph>"),
    "values that are words": graphml(edge("ab", data("value", "friend")) + BC),
    "a vertex's weight": graphml(
        AB + BC, '<key id="w" for="node" attr.name="weight"><default>7</default></key>'
    ),
    "no namespace": graphml(AB + BC, root=""),
    "a prefix": graphml(AB + BC, root=NAMESPACE.replace("=", ":g="))
    .replace("<", "<g:")
    .replace("<g:/", "</g:"),
    "another namespace's edge": graphml(
        AB + BC + '<x:edge source="x" target="y"/>', root=f'{NAMESPACE} xmlns:x="urn:x"'
    ),
    "a DTD, which is not fetched": '<!DOCTYPE graphml SYSTEM "graphml.dtd">' + graphml(AB + BC),
    "a blank before the declaration": '\n<?xml version="1.1"?>' + graphml(AB + BC),
    "another format in a comment": "<!-- <gexf > -->" + graphml(AB + BC),
    "edges before nodes": graphml(AB + BC + node("c") + node("b") + node("a")),
    "nested graphs": graphml(
        node("a", f"<graph>{node('b')}</graph>") + edge("ab", f"<graph>{BC}</graph>")
    ),
    "ports": graphml(node("a", '<port name="p"/>') + edge("ab", more='sourceport="p"') + BC),
    "a list of floats": gexf(
        AB + BC, node("a", values("[1.5, 2]")), attribute("node", "at", "listfloat")
    ),
    "null as a double": gexf(edge("ab", values("null")) + BC, head=attribute("edge", "cost")),
    "an undeclared attribute": gexf(edge("ab", values(3)) + BC),
    "drawing, with no namespace": gexf(AB + BC, node("a", '<viz:color hex="#fff"/><viz:size/>')),
    "dates": gexf(edge("ab", '<spells><spell end="soon"/></spells>', 'start="2020-01"') + BC),
    "a hierarchy": gexf(AB, node("a", f"<nodes>{node('b')}</nodes><edges>{BC}</edges>")),
    **{
        uri: gexf(AB + BC, root=f'xmlns="http://{uri}"')
        for uri in ("www.gephi.org/gexf", "www.gexf.net/1.1draft", "www.gexf.net/1.3")
    },
}


@pytest.mark.parametrize("kind", PATHS)
def test_what_we_do_not_use_changes_nothing(kind, read):
    assert contents(read(PATHS[kind], "g")) == PATH


@pytest.mark.parametrize(
    "content",
    [
        graphml(AB + edge("bc", more='directed="false"'), default="directed"),
        graphml(edge("ab", more='directed=" True "') + BC),
        graphml(AB + node("c", f'<graph edgedefault="undirected">{BC}</graph>'), "", "directed"),
        gexf(AB + edge("bc", more='type="undirected"'), default="directed"),
        gexf(AB + edge("bc", more='type="mutual"'), default="Directed"),
        gexf(edge("ab", more='type="directed"') + BC, default="mutual"),
    ],
)
def test_an_edge_among_arcs_goes_both_ways(content, read, device):
    arcs = read(content, device=device, directed=True).edges()
    assert listed(arcs) == [["a", "b"], ["b", "c"], ["c", "b"]]
    with pytest.warns(pg.GraphWarning, match="says that it is directed"):
        pg.pagerank(read(content))


def test_mixed_edges_that_all_go_both_ways_lose_nothing(read):
    content = gexf(AB + edge("ba") + edge("bc", more='type="mutual"'), default="directed")
    assert len(pg.pagerank(read(content))) == 3  # with no warning


def with_default(owner):
    key = f'<key id="w" {owner} attr.name="weight" attr.type="int"><default> 7 </default></key>'
    return graphml(AB + edge("bc", data("w", 2)), key)


YED = f'{NAMESPACE} xmlns:y="http://www.yworks.com/xml/graphml"'
YED_EDGE = data(
    "d9", "<y:PolyLineEdge><y:Path/><y:EdgeLabel>2.5<y:M/></y:EdgeLabel></y:PolyLineEdge>"
)


@pytest.mark.parametrize(
    ("content", "option", "weights"),
    [
        *((with_default(owner), None, [7, 2]) for owner in ('for="all"', 'for="edge"', "")),
        (graphml(edge("ab", data("w", "")) + edge("bc", data("w", "\n 2 ")), WEIGHT), True, [1, 2]),
        (graphml(edge("ab", data("w", "0x1.8p+1")) + BC, WEIGHT), None, [3, 1]),
        (
            graphml(
                edge("ab", data("w", 1.5)) + edge("bc", data("v", 2)),
                WEIGHT + WEIGHT.replace('"w"', '"v"'),
            ),
            None,
            [1.5, 2],
        ),
        (graphml(edge("ab", data("value", "NaN") + data("w", 4)) + BC, WEIGHT), None, [4, 1]),
        (graphml(edge("ab", data("w", "NaN")) + BC, WEIGHT), False, None),
        (graphml(edge("ab", data("w", "x") + data("length", 9)) + BC, WEIGHT), "length", [9, 1]),
        (
            graphml(edge("ab", data("w", 3)) + BC, WEIGHT + LABEL.replace('"l"', '"w"')),
            None,
            [3, 1],
        ),
        (
            graphml(edge("ab", data("w", 3)) + BC).replace("</graph>", f"</graph>{WEIGHT}"),
            None,
            [3, 1],
        ),
        (
            graphml(edge("ab", data("w", "False")) + BC, WEIGHT.replace("double", "boolean")),
            None,
            [0, 1],
        ),
        (graphml(edge("ab", YED_EDGE) + BC, root=YED), "label", [2.5, 1]),
        (gexf(edge("ab", more='weight="2.5"') + BC), None, [2.5, 1]),
        (
            gexf(edge("ab", values(3), 'weight="2"') + BC, "", attribute("edge", "weight")),
            None,
            [2, 1],
        ),
        (gexf(edge("ab", values(3, key='id="0"')) + BC, "", attribute("edge", "km")), "km", [3, 1]),
        (
            gexf(AB + BC, "", attribute("edge", "value", inside="<default>7</default>")),
            None,
            [7, 7],
        ),
        (
            gexf(
                edge("ab", values(3, key='for="weight"')) + BC,
                "",
                attribute("edge", "Poids", id="weight"),
            ),
            None,
            [3, 1],
        ),
    ],
)
def test_weights(content, option, weights, read):
    assert contents(read(content, weights=option))[1:3] == (PATH[1], weights)


def yed_node(id, text):
    labels = f"<y:NodeLabel>{text}<y:LabelModel/></y:NodeLabel><y:NodeLabel>note</y:NodeLabel>"
    return node(id, data("d6", f"\n<y:ShapeNode><y:Geometry/>{labels}</y:ShapeNode>\n"))


def named(first, second, keys=LABEL, key="l"):
    return graphml(node("a", data(key, first)) + node("b", data(key, second)) + AB, keys)


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        (named(" x ", "<![CDATA[<y>]]>&amp;&#233;"), [" x ", "<y>&é"]),
        (named("007", "8"), ["007", "8"]),
        (named("007", "8", LABEL.replace("string", "long")), [7, 8]),
        (named("x", ""), ["a", "b"]),
        (named("x\x01", "&#55357;&#56832;&#x2;"), ["x\x01", "😀\x02"]),
        (named("Ann", "Bob", "", "name"), ["Ann", "Bob"]),
        (graphml(yed_node("a", "Ann") + yed_node("b", "Bob") + AB, root=YED), ["Ann", "Bob"]),
        (gexf(edge("12"), '<node id="1" label="Ann"/><node id="2" label="Bob"/>'), ["Ann", "Bob"]),
        (gexf(edge("12"), '<node id="1" label="Ann"/>'), [1, 2]),
        (gexf(edge(("1.0", "2.0"))), [1, 2]),
        (
            gexf(
                AB,
                node("a", values("x")) + node("b", values("y")),
                attribute("node", "name", "string"),
            ),
            ["x", "y"],
        ),
    ],
)
def test_labels(content, labels, read):
    assert listed(read(content).edges()) == [labels]


@pytest.mark.parametrize(
    ("declared", "actual", "name"),
    [
        ("ISO-8859-1", "latin-1", "é"),
        ("Shift_JIS", "shift_jis", "東"),
        ("UTF-16", "utf-16", "東"),
        ("UTF-16", "utf-8", "東"),
        ("UTF-8", "utf-8-sig", "東"),
    ],
)
def test_encodings(declared, actual, name, read):
    content = f'<?xml version="1.0" encoding="{declared}"?>' + graphml(edge(("a", name)))
    assert listed(read(content.encode(actual), "g").vertices) == ["a", name]


def test_a_wrong_encoding_can_be_put_right(read):
    content = ('<?xml version="1.0" encoding="UTF-8"?>' + gexf(edge("aж"))).encode("cp1251")
    with pytest.warns(pg.GraphWarning, match="line 3: .* set encoding"):
        read(content)
    assert listed(read(content, encoding="cp1251").vertices) == ["a", "ж"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml(f"{AB}{BC}</graph>\n<graph>{edge('xy')}"), "line 4: there are several graphs"),
        (graphml(AB + BC + node("a", "<graph><locator/></graph>")), "line 3: .* another file"),
        (graphml(AB + edge("bc", more='directed="maybe"')), "line 3: a direction is neither"),
        (
            gexf(edge("ab", values(1, 2)) + BC, "", attribute("edge", "weight")),
            r"\('a', 'b'\) has several values of weight",
        ),
    ],
)
def test_doubts(content, message, read):
    with pytest.warns(pg.GraphWarning, match=message):
        assert contents(read(content))[:2] == PATH[:2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (graphml(AB)[:-12], "line 3: not a readable GraphML file: unclosed token"),
        ('\n\n<?xml version="1.0"\n?>' + graphml("<a></b>"), "line 6: .* mismatched tag"),
        ("<graph/>", "line 1: .* its first element is 'graph'"),
        ("<gexf><meta/></gexf>", "line 1: not a readable GEXF file: it has no <graph>"),
        (graphml("<node/>"), "line 3: .* a node has no id"),
        (gexf('<edge source="a"/>'), "line 3: .* an edge has no target"),
        (graphml("<hyperedge/>"), "line 3: a hyperedge"),
        (
            graphml(AB + "\n" + edge("bc", data("w", "1,5")), WEIGHT),
            r"line 4: .*'c'\) has the weight '1,5'",
        ),
        (gexf(edge("ab", more='weight="INF"')), "line 3: .* no finite number; to ignore it"),
        (with_default("").replace(" 7 ", "NaN"), "line 1: the default weight 'NaN'"),
        (
            '<!DOCTYPE graphml SYSTEM "g.dtd">' + graphml(node("Zo&euml;")),
            "line 3: .* undefined entity",
        ),
        ('<!DOCTYPE g [<!ENTITY % p SYSTEM "g.dtd">%p;]>' + graphml(""), "declares the XML entity"),
        ('<!DOCTYPE g [<!ENTITY a "b">]>'.encode("utf-16"), "declares the XML entity"),
    ],
)
def test_broken_files(content, message, read):
    with pytest.raises(pg.GraphFileError, match=f"g.graphml.*{message}"):
        read(content, "g.graphml")


def test_a_missing_attribute_names_the_others(read):
    for content in (
        graphml(AB, WEIGHT.replace("weight", "km")),
        graphml(edge("ab", data("km", 1))),
        gexf(edge("ab", values(1)), "", attribute("edge", "km")),
    ):
        with pytest.raises(pg.GraphFileError, match=r"the attribute 'miles'; they have 'km'$"):
            read(content, weights="miles")


def test_depth_and_length_are_no_obstacle(read):
    deep = "<node id='a'><graph>" * 5000 + AB + "</graph></node>" * 5000
    assert contents(read(graphml(deep + BC))) == PATH
    assert listed(read(named("x" * 1_500_000, "y")).vertices) == ["x" * 1_500_000, "y"]
