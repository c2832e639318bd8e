"""GraphML, with the labels that yEd keeps among its drawing instructions."""

import re
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

from pggpu.io.formats.attributed import NAME_KEYS
from pggpu.io.formats.markup import SKIP, Attributes, Children, Key, Reader, Scope
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text.lines import Text
from pggpu.io.text.numbers import as_integers
from pggpu.io.text.printing import write_lines

_YED_NODES = ("GenericNode", "ShapeNode", "SVGNode", "ImageNode")
_YED_EDGES = ("PolyLineEdge", "SplineEdge", "QuadCurveEdge", "BezierEdge", "ArcEdge", "GenericEdge")

# Other programs ignore this instruction. It tells us that the ids are the labels, are strings even
# if they look like integers, and have \uXXXX for a backslash and for what XML cannot hold.
_VERBATIM = "pggpu", 'labels="escaped strings"'
_NOT_XML = "\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})")


class GraphML(Reader):
    format = "GraphML"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self.in_root = {"key": self._key, "graph": self._top_graph}
        self._in_key: Children = {"default": self.default}
        self._in_graph: Children = {
            "node": self._node,
            "edge": self._edge,
            "hyperedge": self._hyperedge,
            "locator": self._locator,
        }
        self._in_node: Children = {"data": self._node_data, "graph": self._nested_graph}
        self._in_edge: Children = {"data": self._edge_data, "graph": self._nested_graph}
        self._in_node_data = self._drawing(_YED_NODES, "NodeLabel", self._set_label)
        self._in_edge_data: Children = {}
        if weights := self.network.weights.get("label"):
            self._in_edge_data = self._drawing(_YED_EDGES, "EdgeLabel", weights.add)
        self._edge_default = self._is_verbatim = False
        self.parser.ProcessingInstructionHandler = self._instruction

    def file_edges(self) -> FileEdges:
        if not self._is_verbatim:
            return super().file_edges()
        labels = [_ESCAPE.sub(lambda m: chr(int(m[1], 16)), id) for id in self.network.positions]
        return self.network.file_edges(np.array(labels, object))

    def _instruction(self, *words: str) -> None:
        self._is_verbatim |= words == _VERBATIM

    def _key(self, attributes: Attributes, _: None) -> Scope:
        id, owner = attributes.get("id", ""), attributes.get("for", "all")
        key = Key(attributes.get("attr.name") or id, attributes.get("attr.type", "string"))
        self.declare(id, key, owner)
        if owner not in ("edge", "all"):
            return SKIP
        self.network.edge_keys.add(key.name)
        return self._in_key, key

    def _top_graph(self, attributes: Attributes, _: None) -> Scope:
        if not self.is_first_graph():
            return SKIP
        children, self._edge_default = self._nested_graph(attributes, None)
        return children, self._edge_default

    def _nested_graph(self, attributes: Attributes, _: int | None) -> Scope:
        word = attributes.get("edgedefault")
        return self._in_graph, self.network.direction(word, self._edge_default)

    def _node(self, attributes: Attributes, _: int) -> Scope:
        return self._in_node, self.add_vertex(attributes)

    def _edge(self, attributes: Attributes, is_arc: int) -> Scope:
        return self._in_edge, self.add_edge(attributes, attributes.get("directed"), is_arc)

    def _hyperedge(self, *_: Any) -> Scope:
        cause = "a hyperedge joins any number of vertices, and pggpu's edges join two"
        raise self.text.error(self.line, f"{cause}; list its members in a bipartite table")

    def _locator(self, *_: Any) -> Scope:
        self.network.doubt("a graph is kept in another file, which is not read")
        return SKIP

    def _node_data(self, attributes: Attributes, vertex: int) -> Scope:
        key = self.key("node", attributes.get("key", ""))
        if key.name in NAME_KEYS:
            self.collect(self.set_name, (key, vertex))
        return self._in_node_data, vertex

    def _edge_data(self, attributes: Attributes, edge: int) -> Scope:
        key = self.key("edge", attributes.get("key", ""))
        if weights := self.network.weights.get(key.name):
            self.collect(weights.add, edge)
        return self._in_edge_data, edge

    def _set_label(self, cell: str, vertex: int) -> None:
        self.network.names["label"][vertex] = cell

    def _drawing(
        self, shapes: tuple[str, ...], label: str, on_text: Callable[[str, int], None]
    ) -> Children:
        """Return the table of yEd's shapes, each of which gives the first of its labels."""

        def visit_shape(_: Attributes, owner: int) -> Scope:
            return in_shape, [owner]

        def visit_label(_: Attributes, owners: list[int]) -> Scope:
            if owners:
                self.collect(take, owners.pop())
            return SKIP

        def take(cell: str, owner: int) -> None:
            if cell:
                on_text(cell, owner)

        in_shape = dict.fromkeys((label, f"*:{label}"), visit_label)
        return {prefix + shape: visit_shape for shape in shapes for prefix in ("", "*:")}


def write(file: BinaryIO, edges: FileEdges) -> None:
    from xml.sax.saxutils import escape, quoteattr  # which imports all of urllib

    assert edges.labels is not None
    labels, head = list(map(str, edges.labels.tolist())), ""
    if labels and isinstance(edges.labels[0], str) and not _survive(labels):
        unsafe = re.compile(rf"[\\{_NOT_XML}]")
        labels = [unsafe.sub(lambda m: rf"\u{ord(m[0]):04x}", label) for label in labels]
        head += f"<?{' '.join(_VERBATIM)}?>\n"
    head += '<key id="label" for="node" attr.name="label" attr.type="string"/>\n'
    if edges.weights is not None:
        head += '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n'
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n{head}'
        f'<graph edgedefault="{"undirected" if edges.symmetric else "directed"}">\n'.encode()
    )
    ids = np.array(list(map(quoteattr, labels)), object)
    shown = np.array([escape(label, {"\r": "&#13;"}) for label in labels], object)
    write_lines(file, [ids, shown], around=["<node id=", '><data key="label">', "</data></node>\n"])
    ending = ["/>\n"] if edges.weights is None else ['><data key="weight">', "</data></edge>\n"]
    columns = [ids[edges.sources], ids[edges.targets], edges.weights]
    write_lines(file, columns, around=["<edge source=", " target=", *ending])
    file.write(b"</graph>\n</graphml>\n")


def _survive(names: list[str]) -> bool:
    """Whether these strings would come back as they are."""
    return as_integers(names) is None and not re.search(f"[{_NOT_XML}]", "".join(names))
