"""What `read_graph` makes of a saved file: its graph, under the same options as any file's."""

import os
from typing import Any

from pggpu.backends import Backend
from pggpu.errors import GraphFileError
from pggpu.graph import Bipartite, Graph
from pggpu.graph.inputs import narrow_objects
from pggpu.graph.labels import Labels
from pggpu.io.options import ReadOptions
from pggpu.io.saved.files import Saved, read
from pggpu.io.streams import FilePath
from pggpu.similarities.index.set_index import SetIndex
from pggpu.support import checks


def graph_in(name: str, item: Saved, options: ReadOptions) -> Any:
    if isinstance(item, SetIndex):
        raise GraphFileError(f"{name}: this needs a graph, but the file is an index")
    graph: Any = getattr(item, "graph", item)
    if graph is None:
        raise GraphFileError(f"{name}: this needs a graph, but the file is a sketch that has none")
    if isinstance(graph, Bipartite) != options.bipartite:
        held = (
            "Graph; leave out bipartite"
            if options.bipartite
            else "Bipartite, which only bipartite=True, or a command that has --bipartite, can read"
        )
        raise GraphFileError(f"{name}: the file holds a {held}")
    if options.weights and graph.csr.weights is None:
        raise GraphFileError(f"{name}: weights were asked for, but the saved graph has none")
    csr = graph.csr._replace(weights=None) if options.weights is False else graph.csr
    if options.bipartite:
        return Bipartite.wrap(graph.labels, graph.member_labels, csr)
    return Graph.wrap(_narrowed(graph.labels), csr, graph.directed)


def _narrowed(labels: Labels) -> Labels:
    """A subgraph may list, as Python's integers, only labels that fit 64 bits."""
    if labels.on_host and isinstance((values := labels.all())[0], int):
        return Labels.from_sorted(labels.backend, narrow_objects(values, "labels"))
    return labels


def read_graph(
    backend: Backend, path: FilePath, options: ReadOptions, directed: bool, combine: str, mmap: bool
) -> Graph | Bipartite:
    """The file's own lists will do, unless their directions are to be dropped."""
    name = os.fspath(path)
    with open(path, "rb") as file:
        g = graph_in(name, read(name, file, mmap), options).to(backend.name)
    if options.bipartite:
        return g
    if checks.flag("directed", directed) or not g.directed:
        return Graph.wrap(g.labels, g.csr, directed)
    merged = Graph.from_edge_list(g.edge_list(), False, combine, may_loop=False)
    if merged.csr.num_arcs > g.csr.num_arcs or not g.is_symmetric():
        merged.losses = merged.losses._replace(directions=name)
    return merged
