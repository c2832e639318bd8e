"""`read_graph` and `write_graph`: choosing the format, and moving edges to and from the device."""

import io
import os

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.errors import GraphFileError, warn
from pggpu.graph import Graph, edgelist, require_graph
from pggpu.graph.edgelist import EdgeList
from pggpu.io import saved
from pggpu.io.formats import edge_list, matrix_market, metis, parquet
from pggpu.io.options import Column, FileEdges, ReadOptions
from pggpu.io.streams import FilePath, blaming, display_name, format_suffix, read_bytes, writing
from pggpu.io.text.lines import Text
from pggpu.support import checks
from pggpu.support.progress import task

_DELIMITERS = {"edgelist": None, "snap": None, "konect": None, "csv": ",", "tsv": "\t"}
FORMATS = (*_DELIMITERS, "mtx", "metis", "parquet", "pggpu")
_BY_SUFFIX = {f".{name}": name for name in FORMATS} | {
    ".graph": "metis",
    ".mm": "mtx",
    ".pq": "parquet",
    ".tab": "tsv",
    ".txt": "edgelist",
    ".el": "edgelist",
    ".wel": "edgelist",
    ".edges": "edgelist",
    "": "edgelist",
}
_FOREIGN = (
    ".gml",
    ".graphml",
    ".gexf",
    ".dot",
    ".gv",
    ".net",
    ".json",
    ".xml",
    ".adjlist",
    ".gr",
    ".sif",
)
_APPLICABLE = {
    "mtx": ("decimal", "encoding"),
    "metis": ("encoding",),
    "parquet": ("columns",),
    "pggpu": (),
}


def read_graph(
    path: FilePath,
    format: str | None = None,
    *,
    directed: bool = False,
    weights: bool | Column | None = None,
    columns: tuple[Column, Column] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    combine: str = "max",
    device: str = "auto",
    progress: bool = False,
) -> Graph:
    """Read a graph from an edge list, or from a Matrix Market, METIS, Parquet or saved file.

    Whatever is left at None is worked out from the file. A doubt is reported as a `GraphWarning`,
    and a broken or ambiguous file as a `GraphFileError`, each with the line and the option to set.

    Parameters
    ----------
    path : str or path
        "-" is standard input. gzip, bz2, xz and zstd are recognised by their contents.
    format : {"edgelist", "snap", "konect", "csv", "tsv", "mtx", "metis", "parquet", "pggpu"}
    directed : bool
    weights : bool, str or int
        By default a column named "weight", or else a numeric third column. False ignores weights,
        True demands them, and a name or number chooses the column.
    columns : pair of str or int
        The source and target columns, by name or by number from 0.
    header : bool
    delimiter : str
        One character; " " stands for any run of blanks.
    decimal : {".", ","}
    comments : str
        The characters that start a comment line, by default # and %.
    encoding : str
    combine, device
        As in `Graph.from_edges`.
    """
    options = ReadOptions(weights, columns, header, delimiter, decimal, comments, encoding)
    checks.one_of("combine", combine, COMBINE_MODES)
    if format is not None:
        checks.one_of("format", format, FORMATS)
    backend = get_backend(device)
    with backend.activate(), task("Reading", progress):
        edges = read_edges(path, format, options, directed)
        with blaming(path):
            numbered = number_edges(backend, edges, directed)
        del edges  # the build needs the room
        return Graph.build(numbered, directed, combine)


def input_format(path: FilePath, format: str | None) -> str:
    name, suffix = display_name(path), format_suffix(path)
    if format is None and suffix in _FOREIGN:
        raise GraphFileError(
            f"{name}: pggpu does not read {suffix} files; load it with NetworkX and use "
            "Graph.from_networkx, or set format if it is an edge list"
        )
    return format or _BY_SUFFIX.get(suffix, "edgelist")


def read_edges(
    path: FilePath, format: str | None, options: ReadOptions, directed: bool
) -> FileEdges:
    """Return the edges in the order of the file."""
    name, by_name = display_name(path), input_format(path, format)
    data = read_bytes(path)
    if format is None and data.startswith(saved.MAGIC):
        format = "pggpu"
    if format is None and data.startswith(parquet.MAGIC) and data.endswith(parquet.MAGIC):
        format = "parquet"
    chosen = format or by_name

    if chosen in ("parquet", "pggpu"):
        _refuse_inapplicable(options, chosen)
        if chosen == "parquet":
            return parquet.read(name, data, options)
        item = saved.read(name, io.BytesIO(data))
        if (graph := item if isinstance(item, Graph) else item.graph) is None:
            raise GraphFileError(
                f"{name}: this needs a graph, but the file is a sketch that has none"
            )
        edges = _host_edges(graph)
        if not (directed or edges.symmetric):
            warn(f"{name}: the saved graph is directed, but is read as undirected; set directed")
        if options.weights and edges.weights is None:
            raise GraphFileError(f"{name}: weights were asked for, but the saved graph has none")
        return edges._replace(weights=None) if options.weights is False else edges

    text = Text(name, data, options.encoding)
    if format is None and matrix_market.BANNER.match(text.data):
        chosen = "mtx"
    _refuse_inapplicable(options, chosen)
    return {"mtx": matrix_market, "metis": metis}.get(chosen, edge_list).read(text, options)


def _refuse_inapplicable(options: ReadOptions, format: str) -> None:
    if format in _APPLICABLE:
        given = {name for name, value in vars(options).items() if value is not None}
        if options.weight_column is None or format == "parquet":
            given.discard("weights")
        if unused := sorted(given - set(_APPLICABLE[format])):
            raise ValueError(f"a file in {format} format has no {unused[0]} to choose")


def number_edges(backend: Backend, edges: FileEdges, directed: bool) -> EdgeList:
    sources, targets, weights, labels, symmetric = edges
    if symmetric and directed:
        sources, targets = np.concatenate([sources, targets]), np.concatenate([targets, sources])
        weights = None if weights is None else np.tile(weights, 2)
    if labels is None:
        return edgelist.from_arrays(backend, sources, targets, weights, None)
    listed = edgelist.from_arrays(backend, sources, targets, weights, len(labels))
    return edgelist.renamed(listed, labels, "labels")


def _host_edges(g: Graph) -> FileEdges:
    with g.backend.activate():
        _, sources, targets, weights = g.edge_list()
    weights = None if weights is None else to_numpy(weights)
    ends = to_numpy(sources), to_numpy(targets)
    return FileEdges(*ends, weights, to_numpy(g.vertices), not g.directed)


def output_format(path: FilePath, format: str | None) -> str:
    if format is None and (format := _BY_SUFFIX.get(format_suffix(path))) is None:
        raise ValueError(
            f"cannot tell a format from the name {os.fspath(path)!r}: "
            f"set format to one of {', '.join(FORMATS)}"
        )
    return checks.one_of("format", format, FORMATS)


def write_graph(
    g: Graph, path: FilePath, format: str | None = None, *, progress: bool = False
) -> None:
    """Write a graph in the format, and with the compression, that the suffix of `path` names.

    "-" is standard output. A `GraphWarning` says what a format cannot hold: vertices without edges,
    or labels. `save` loses nothing. An interrupted write leaves `path` as it was.
    """
    require_graph(g, "write_graph")
    format = output_format(path, format)
    if format == "metis" and g.directed:
        raise ValueError("METIS holds only undirected graphs: call to_undirected() first")
    _warn_of_losses(g, format)
    with task("Writing", progress), writing(path) as file:
        if format == "pggpu":
            archive = io.BytesIO()  # a zip needs to seek, which a compressor cannot
            saved.write(archive, g)
            file.write(archive.getbuffer())
        elif format == "metis":
            metis.write(file, g.to("cpu").csr)
        elif format == "mtx":
            matrix_market.write(file, _host_edges(g))
        elif format == "parquet":
            parquet.write(file, _host_edges(g))
        else:
            if format == "konect":
                weighted = "unweighted" if g.csr.weights is None else "weighted"
                file.write(f"% {'asym' if g.directed else 'sym'} {weighted}\n".encode())
            edge_list.write(file, _host_edges(g), _DELIMITERS[format])


def _warn_of_losses(g: Graph, format: str) -> None:
    labels, n = to_numpy(g.vertices), g.num_vertices
    if format in ("mtx", "metis"):
        if n and not (labels[0] in (0, 1) and labels[-1] == labels[0] + n - 1):
            warn(f"{format} files number the vertices from 1, so the labels are not kept")
    elif format != "pggpu":
        has_edge = to_numpy(g.degrees) > 0
        if g.directed:
            has_edge[to_numpy(g.csr.indices)] = True
        if lost := n - np.count_nonzero(has_edge):
            warn(f"{lost:,} vertices have no edges, so an edge list leaves them out")
        if format != "parquet" and n and isinstance(labels[0], str):
            edge_list.check_names(labels.tolist())
