"""GML, GraphML and GEXF, which NetworkX parses. GraphML is also written."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import numpy as np

from pggpu.errors import GraphFileError, import_extra, warn
from pggpu.io.formats.attributed import Edge, Network, as_file_edges
from pggpu.io.formats.xml_guard import refuse_entities
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.printing import write_lines

GML_START = re.compile(rb"(?m)^\s{0,99}graph\s*\[")
_NAME_KEYS = ("label", "name", "Label")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@contextmanager
def _parsing(name: str, format: str) -> Iterator[Any]:
    networkx = import_extra("networkx", extra="networkx", purpose=f"a {format} file")
    try:
        yield networkx
    except (MemoryError, GraphFileError):
        raise
    except Exception as error:  # NetworkX lets through whatever a broken file causes
        cause = " ".join(str(error).split())[:200]
        raise GraphFileError(f"{name}: not a readable {format} file: {cause}") from error


def read_gml(text: Text, options: ReadOptions) -> FileEdges:
    with _parsing(text.name, "GML") as networkx:
        # Unless it is told to expect them, NetworkX refuses repeated edges.
        data = GML_START.sub(rb"\g<0> multigraph 1 ", text.data, count=1)
        # It also takes the 1e-3 of other writers for an integer and a key.
        data = re.sub(
            rb'"[^"]*"|(?<=\s)([-+]?[0-9]+)(?=[eE][-+]?[0-9])',
            lambda m: m[0] + b".0" * bool(m[1]),
            data,
        )
        graph = networkx.parse_gml(data.decode(), label="id")
    return _edges_of(text.name, graph, options)


def read_graphml(name: str, data: bytes, options: ReadOptions) -> FileEdges:
    with _parsing(name, "GraphML") as networkx:
        refuse_entities(name, data)
        graph = networkx.read_graphml(io.BytesIO(data), force_multigraph=True)
    if len(re.findall(rb"<graph[\s>]", data)) > 1:
        warn(f"{name}: there are several graphs, or nested ones, and only the first is read")
    return _edges_of(name, graph, options)


def read_gexf(name: str, data: bytes, options: ReadOptions) -> FileEdges:
    with _parsing(name, "GEXF") as networkx:
        refuse_entities(name, data)
        graph = networkx.read_gexf(io.BytesIO(data))
    return _edges_of(name, graph, options)


def _edges_of(name: str, graph: Any, options: ReadOptions) -> FileEdges:
    defaults, is_directed = graph.graph.get("edge_default", {}), graph.is_directed()
    edges = [Edge(u, v, defaults | facts, is_directed) for u, v, facts in graph.edges(data=True)]
    names = [
        next((facts[key] for key in _NAME_KEYS if facts.get(key) is not None), None)
        for facts in graph.nodes.values()
    ]
    return as_file_edges(name, Network(list(graph), names, edges), options)


def write_graphml(file: BinaryIO, edges: FileEdges) -> None:
    from xml.sax.saxutils import escape, quoteattr  # which imports all of urllib

    assert edges.labels is not None
    labels = list(map(str, edges.labels.tolist()))
    if broken := next(filter(_NOT_XML.search, labels), None):
        raise ValueError(f"XML cannot hold the label {quote(broken)}; use Parquet or save")
    keys = '<key id="label" for="node" attr.name="label" attr.type="string"/>\n'
    if edges.weights is not None:
        keys += '<key id="weight" for="edge" attr.name="weight" attr.type="double"/>\n'
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n{keys}'
        f'<graph edgedefault="{"undirected" if edges.symmetric else "directed"}">\n'.encode()
    )
    ids = np.array(list(map(quoteattr, labels)), object)
    shown = np.array([escape(label, {"\r": "&#13;"}) for label in labels], object)
    write_lines(file, [ids, shown], around=["<node id=", '><data key="label">', "</data></node>\n"])
    ending = ["/>\n"] if edges.weights is None else ['><data key="weight">', "</data></edge>\n"]
    columns = [ids[edges.sources], ids[edges.targets], edges.weights]
    write_lines(file, columns, around=["<edge source=", " target=", *ending])
    file.write(b"</graph>\n</graphml>\n")
