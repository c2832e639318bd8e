"""GEXF, from 1.0 to 1.3. Times are ignored, so a dynamic graph has every edge that it ever had."""

from typing import Any, BinaryIO

import numpy as np

from pggpu.io.formats.annotations import Annotations, Column
from pggpu.io.formats.attributed import NAME_KEYS
from pggpu.io.formats.markup import SKIP, Attributes, Children, Key, Reader, Scope
from pggpu.io.formats.markup_writing import DECLARATION, Lines, escaped, ids_and_instructions
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text.lines import Text

_NOT_FACTS = {"id", "source", "target", "type"}


class GEXF(Reader):
    format = "GEXF"

    def __init__(self, text: Text, options: ReadOptions) -> None:
        super().__init__(text, options)
        self.in_root = {"graph": self._graph}
        lists = {"nodes": _group({"node": self._node}), "edges": _group({"edge": self._edge})}
        self._in_graph: Children = lists | {"attributes": self._attributes}
        self._in_attributes: Children = {"attribute": self._attribute}
        self._in_attribute: Children = {"default": self.default}
        # Some programs leave out the <attvalues> around each <attvalue>.
        of_node, of_edge = {"attvalue": self._node_value}, {"attvalue": self._edge_value}
        self._in_node: Children = {**lists, **of_node, "attvalues": _group(of_node)}
        self._in_edge: Children = {**of_edge, "attvalues": _group(of_edge)}
        self._edge_default: int = False

    def _graph(self, attributes: Attributes, _: None) -> Scope:
        if not self.is_first_graph():
            return SKIP
        self._edge_default = self.network.direction(attributes.get("defaultedgetype"), False)
        return self._in_graph, None

    def _attributes(self, attributes: Attributes, _: None) -> Scope:
        owner = attributes.get("class", "").lower()
        return (self._in_attributes, owner) if owner in self.keys else SKIP

    def _attribute(self, attributes: Attributes, owner: str) -> Scope:
        id = attributes.get("id", "")
        key = Key(attributes.get("title") or id, attributes.get("type", "string"))
        if owner == "edge" and id == "weight":  # Gephi's own column, whose title it translates
            key = Key(id)
        self.declare(id, key, owner)
        return (self._in_attribute, key) if owner == "edge" else SKIP

    def _node(self, attributes: Attributes, _: Any) -> Scope:
        vertex = self.add_vertex(attributes)
        if "label" in attributes:
            self.network.names["label"][vertex] = attributes["label"]
        return self._in_node, vertex

    def _edge(self, attributes: Attributes, _: Any) -> Scope:
        edge = self.add_edge(attributes, attributes.get("type"), self._edge_default)
        for name in attributes.keys() - _NOT_FACTS:
            self._weigh(name, edge, attributes[name])
        return self._in_edge, (edge, attributes)

    def _node_value(self, attributes: Attributes, vertex: int) -> Scope:
        key = self._key_of("node", attributes)
        if key.name in NAME_KEYS and key.name != "label":  # which is the node's own attribute
            self.set_name(attributes.get("value", ""), (key, vertex))
        return SKIP

    def _edge_value(self, attributes: Attributes, subject: tuple[int, Attributes]) -> Scope:
        key, (edge, own) = self._key_of("edge", attributes), subject
        if key.name not in own or key.name in _NOT_FACTS:
            self._weigh(key.name, edge, attributes.get("value", ""))
        return SKIP

    def _key_of(self, owner: str, attributes: Attributes) -> Key:
        return self.key(owner, attributes.get("for", attributes.get("id", "")))  # id is 1.0's

    def _weigh(self, name: str, edge: int, cell: str) -> None:
        self.network.edge_keys.add(name)
        if weights := self.network.weights.get(name):
            weights.add(cell, edge)


def _group(children: Children) -> Any:
    """Return the visitor of an element that only holds others."""
    return lambda _, subject: (children, subject)


def write(file: BinaryIO, edges: FileEdges, data: Annotations) -> None:
    """Write version 1.2, which old readers know too."""
    ids, instructions = ids_and_instructions(edges, data)
    columns = _declared("node", data.of_vertices) + _declared("edge", data.of_edges)
    file.write(
        f'{DECLARATION}<gexf xmlns="http://www.gexf.net/1.2draft" version="1.2">\n{instructions}'
        f'<graph mode="static" defaultedgetype="{"undirected" if edges.symmetric else "directed"}">'
        f"\n{columns}<nodes>\n".encode()
    )
    _write_elements(file, "node", Lines('<node id="', ids, '" label="', ids), data.of_vertices)
    file.write(b"</nodes>\n<edges>\n")
    lines = Lines('<edge id="', np.arange(len(edges.sources)))
    lines.add('" source="', ids[edges.sources], '" target="', ids[edges.targets])
    if edges.weights is not None:
        lines.add('" weight="', edges.weights)
    _write_elements(file, "edge", lines, data.of_edges)
    file.write(b"</edges>\n</graph>\n</gexf>\n")


def _declared(owner: str, columns: list[Column]) -> str:
    lines = "".join(
        f'<attribute id="{owner}{number}" title="{escaped(column.name)}" type="{column.type}"/>\n'
        for number, column in enumerate(columns)
    )
    return lines and f'<attributes class="{owner}" mode="static">\n{lines}</attributes>\n'


def _write_elements(file: BinaryIO, owner: str, lines: Lines, columns: list[Column]) -> None:
    lines.add('"><attvalues>' if columns else '"')
    lines.add_columns(columns, f'<attvalue for="{owner}{{}}" value="', '"/>')
    lines.write(file, f"</attvalues></{owner}>" if columns else "/>")
