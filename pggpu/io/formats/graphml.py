"""GraphML, with the labels that yEd keeps among its drawing instructions."""

from collections.abc import Callable
from typing import Any, BinaryIO

from pggpu.io.formats.annotations import Annotations
from pggpu.io.formats.attributed import NAME_KEYS
from pggpu.io.formats.markup import SKIP, Attributes, Children, Key, Reader, Scope
from pggpu.io.formats.markup_writing import DECLARATION, Lines, escaped, ids_and_instructions
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text.lines import Text

_YED_NODES = ("GenericNode", "ShapeNode", "SVGNode", "ImageNode")
_YED_EDGES = ("PolyLineEdge", "SplineEdge", "QuadCurveEdge", "BezierEdge", "ArcEdge", "GenericEdge")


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
        self._edge_default: int = False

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


def write(file: BinaryIO, edges: FileEdges, data: Annotations) -> None:
    ids, head = ids_and_instructions(edges, data)
    keys = [("label", "node", "label", "string")]
    keys += [(f"v{i}", "node", *column[:2]) for i, column in enumerate(data.of_vertices)]
    keys += [] if edges.weights is None else [("weight", "edge", "weight", "double")]
    keys += [(f"e{i}", "edge", *column[:2]) for i, column in enumerate(data.of_edges)]
    for id, owner, name, type in keys:
        head += f'<key id="{id}" for="{owner}" attr.name="{escaped(name)}" attr.type="{type}"/>\n'
    file.write(
        f'{DECLARATION}<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n{head}'
        f'<graph edgedefault="{"undirected" if edges.symmetric else "directed"}">\n'.encode()
    )
    lines = Lines('<node id="', ids, '"><data key="label">', ids, "</data>")
    lines.add_columns(data.of_vertices, '<data key="v{}">', "</data>")
    lines.write(file, "</node>")

    is_bare = edges.weights is None and not data.of_edges
    lines = Lines('<edge source="', ids[edges.sources], '" target="', ids[edges.targets], '"')
    lines.add("" if is_bare else ">")
    if edges.weights is not None:
        lines.add('<data key="weight">', edges.weights, "</data>")
    lines.add_columns(data.of_edges, '<data key="e{}">', "</data>")
    lines.write(file, "/>" if is_bare else "</edge>")
    file.write(b"</graph>\n</graphml>\n")
