"""`read_graph` and `write_graph`: choosing the format, and moving edges to and from the device."""

import dataclasses
import io
from collections.abc import Mapping
from typing import Any, Literal, overload

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.errors import warn
from pggpu.graph import Bipartite, Graph, accepts, edgelist, frames
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels
from pggpu.io import saved
from pggpu.io.formats import (
    dimacs,
    edge_list,
    gexf,
    gml,
    graphml,
    markup,
    matrix_market,
    metis,
    pajek,
    parquet,
    xlsx,
)
from pggpu.io.formats.annotations import annotations
from pggpu.io.formats.choosing import (
    EDGE_LISTS,
    FORMATS,
    format_by_content,
    format_by_start,
    input_format,
    output_format,
)
from pggpu.io.options import Column, FileEdges, ReadOptions, spelled_out
from pggpu.io.rereading import Source
from pggpu.io.saved import as_graph
from pggpu.io.streams import FilePath, blaming, display_name, read_bytes, within_memory, writing
from pggpu.io.text.lines import Text
from pggpu.support import checks
from pggpu.support.progress import task

_ANNOTATED = {"graphml": graphml.write, "gexf": gexf.write}
_APPLICABLE = {
    "mtx": ("decimal", "encoding"),
    "metis": ("encoding",),
    "parquet": ("weights", "columns"),
    "pggpu": (),
    "dimacs": ("weights", "decimal", "encoding"),
    "pajek": ("encoding",),
    "gml": ("weights", "encoding"),
    "graphml": ("weights", "encoding"),
    "gexf": ("weights", "encoding"),
    "xlsx": ("weights", "columns", "header", "comments", "decimal"),
}
_TEXT_READERS = {
    "mtx": matrix_market.read,
    "metis": metis.read,
    "dimacs": dimacs.read,
    "pajek": pajek.read,
    "gml": gml.read,
    "graphml": graphml.GraphML.read,
    "gexf": gexf.GEXF.read,
}
_WITH_SIDES = (*EDGE_LISTS, "mtx", "parquet", "pggpu", "xlsx", "pajek", "dimacs")


@overload
def read_graph(
    path: FilePath, format: str | None = None, *, bipartite: Literal[True], **options: Any
) -> Bipartite: ...
@overload
def read_graph(
    path: FilePath, format: str | None = None, *, bipartite: Literal[False] = False, **options: Any
) -> Graph: ...
def read_graph(  # type: ignore[misc]  # the overloads leave the options to this signature
    path: FilePath,
    format: str | None = None,
    *,
    directed: bool = False,
    bipartite: bool = False,
    weights: bool | Column | None = None,
    columns: tuple[Column, Column] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    comments: str | None = None,
    encoding: str | None = None,
    combine: str = "max",
    mmap: bool = False,
    device: str = "auto",
    progress: bool = False,
) -> Graph | Bipartite:
    """Read a graph from a table of edges, or from a file in one of the usual graph formats.

    Whatever is left at None is worked out from the file.

    Parameters
    ----------
    path : str or path
        The file, or "-" for standard input. gzip, bz2, xz and zstd are recognised by content.
    format : str, optional
        "edgelist", "snap", "konect", "csv", "tsv", "xlsx", "parquet", "mtx", "metis", "dimacs",
        "pajek", "gml", "graphml", "gexf" or "pggpu".
    directed : bool
        Keep the edges' directions. A symmetric file then gives both directions of each edge.
    bipartite : bool
        Return a `Bipartite`, whose left vertices are a table's first ends, a matrix's rows, or the
        first side of a two-mode Pajek network or a DIMACS assignment.
    weights : bool, str or int, optional
        False ignores weights, True demands them, and a name or number chooses the column or
        attribute. By default, a column of weights, amounts or durations, or a numeric third column.
    columns : pair of str or int, optional
        The source and target columns, by name or by number from 0.
    header : bool, optional
        Whether the first row names the columns.
    delimiter : str, optional
        The character between fields. " " stands for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark of the weights.
    comments : str, optional
        The characters that start a comment line, by default "#%".
    encoding : str, optional
        The text's encoding, such as "latin-1".
    combine : {"max", "min", "sum"}
        How the weights of a repeated edge are merged, as in `Graph.from_edges`.
    mmap : bool
        Map a file that was saved as mappable, as `load` does. Any other is read as usual.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Graph or Bipartite

    Raises
    ------
    GraphFileError
        If the file is broken or ambiguous. The message gives the line, and any option to set.

    Warns
    -----
    GraphWarning
        If the file could also have been read in another way.

    Examples
    --------
    >>> with open("roads.csv", "w") as file:
    ...     for line in ["source,target,weight", "Ayr,Bath,2.5", "Bath,Cork,4"]:
    ...         print(line, file=file)
    >>> g = pg.read_graph("roads.csv")
    >>> g.edges().tolist(), g.weights.tolist()
    ([['Ayr', 'Bath'], ['Bath', 'Cork']], [2.5, 4.0])
    """
    options = ReadOptions(
        weights,
        columns,
        header,
        delimiter,
        decimal,
        comments,
        encoding,
        checks.flag("bipartite", bipartite),
    )
    if bipartite and directed:
        raise ValueError("a Bipartite has sides and no directions: ask for only one of them")
    checks.one_of("combine", combine, COMBINE_MODES)
    if format is not None:
        checks.one_of("format", format, FORMATS)
    is_saved = format in (None, "pggpu") and saved.is_saved(path)
    mmap = checks.flag("mmap", mmap) and is_saved and saved.is_mappable(path)
    backend = get_backend("cpu" if mmap and device == "auto" else device)
    with within_memory(path), backend.activate(), task("Reading", progress):
        by_name = input_format(path, format)
        if is_saved:
            _refuse_inapplicable(options, "pggpu")
            return as_graph.read_graph(backend, path, options, directed, combine, mmap)
        with Source(path) as source:
            chosen = (format or format_by_start(source) or by_name) if source.is_large else None
            if chosen == "parquet" or chosen in EDGE_LISTS:
                from pggpu.io.large_files import read_in_parts

                _refuse_inapplicable(options, chosen)
                with blaming(path):
                    read = read_in_parts(backend, source, chosen, options, directed, combine)
                if read is not None:
                    return read
            edges = _parse(source.name, source.whole(), format, by_name, options)
        unread = edges.passed_over and f"{display_name(path)}: {edges.passed_over}"
        with blaming(path):
            if bipartite:
                return _as_bipartite(backend, edges, combine).lacking(unread)
            numbered = arcs = number_edges(backend, edges, directed)
            if edges.two_way is not None and not directed:
                arcs = number_edges(backend, edges, directed=True)
            says_directed = edges.says_directed
            del edges  # the build needs the room
            g = Graph.from_edge_list(numbered, directed, combine, unread)
        if says_directed and not directed and _has_one_way_edges(g, arcs):
            g.losses = g.losses._replace(directions=display_name(path))
        return g


def _as_bipartite(backend: Backend, edges: FileEdges, combine: str) -> Bipartite:
    if edges.labels is None or edges.right_labels is None:
        left, right, weights = spelled_out(edges)[:3]
        return Bipartite.from_edges(left, right, weights, combine=combine, device=backend.name)
    # Each side's vertices are listed, in order, and some may have no edge.
    ours, theirs = (
        Labels.from_sorted(backend, each) for each in (edges.labels, edges.right_labels)
    )
    places = edges._replace(labels=np.arange(max(ours.count, theirs.count)))
    _, us, vs, weights = number_edges(backend, places, directed=True)
    return Bipartite.build((ours, us), (theirs, vs), weights, combine)


def _has_one_way_edges(g: Graph, listed: EdgeList) -> bool:
    if len(listed.sources) < g.csr.num_arcs:
        return True
    return not Graph.build(listed, True, "max", quiet=True).is_symmetric()


def read_edges(path: FilePath, format: str | None, options: ReadOptions) -> FileEdges:
    """Return the edges in the order of the file."""
    by_name = input_format(path, format)
    return _parse(display_name(path), read_bytes(path), format, by_name, options)


def _parse(
    name: str, data: bytes, format: str | None, by_name: str, options: ReadOptions
) -> FileEdges:
    chosen = format or format_by_content(data) or by_name
    _refuse_inapplicable(options, chosen)
    if chosen == "pggpu":
        return _read_saved(name, data, options)
    if chosen == "xlsx":
        settled = dataclasses.replace(options, delimiter="\t", decimal=options.decimal or ".")
        text = xlsx.as_text(name, data, options.decimal or ".", tags=options.comments is None)
        return edge_list.read(text, settled)
    if chosen == "parquet":
        return parquet.read(name, data, options)
    text = Text(name, data, options.encoding or markup.declared_encoding(data))
    if format is None and (decoded := format_by_content(text.data)) in _TEXT_READERS:
        _refuse_inapplicable(options, chosen := str(decoded))
    return _TEXT_READERS.get(chosen, edge_list.read)(text, options)


def _read_saved(name: str, data: bytes, options: ReadOptions) -> FileEdges:
    graph = as_graph.graph_in(name, saved.read(name, io.BytesIO(data)), options)
    if options.bipartite:
        us, vs = graph.edge_ends()
        return FileEdges(us, vs, graph.weights, graph.left, right_labels=graph.right)
    return _host_edges(graph)


def _refuse_inapplicable(options: ReadOptions, format: str) -> None:
    if options.bipartite and format not in _WITH_SIDES:
        raise ValueError(f"a file in {format} format does not say which side a vertex is on")
    if format in _APPLICABLE:
        given = {name for name, value in vars(options).items() if value is not None} - {"bipartite"}
        if options.weight_column is None:
            given.discard("weights")
        if unused := sorted(given - set(_APPLICABLE[format])):
            raise ValueError(f"a file in {format} format has no {unused[0]} to choose")


def number_edges(backend: Backend, edges: FileEdges, directed: bool) -> EdgeList:
    sources, targets, weights, labels, symmetric, *_ = edges
    back = slice(None) if symmetric else edges.two_way
    if directed and back is not None:
        sources, targets = np.r_[sources, targets[back]], np.r_[targets, sources[back]]
        weights = None if weights is None else np.r_[weights, weights[back]]
    if labels is None:
        return edgelist.from_arrays(backend, sources, targets, weights, None)
    listed = edgelist.from_arrays(backend, sources, targets, weights, len(labels))
    return edgelist.renamed(listed, labels, "labels")


def _host_edges(g: Graph) -> FileEdges:
    with g.backend.activate():
        _, sources, targets, weights = g.edge_list()
    weights = None if weights is None else to_numpy(weights)
    ends = to_numpy(sources), to_numpy(targets)
    return FileEdges(*ends, weights, to_numpy(g.vertices), not g.directed, g.directed)


@accepts(Graph, directed="quietly")
def write_graph(
    g: Graph,
    path: FilePath,
    format: str | None = None,
    *,
    vertex_data: Any = None,
    edge_data: Any = None,
    guard_formulas: bool = True,
    progress: bool = False,
) -> None:
    """Write a graph in a format that other programs read.

    A `GraphWarning` says what the format cannot hold: vertices without edges, or labels. `save`
    loses nothing. An interrupted write leaves `path` as it was.

    Parameters
    ----------
    g : Graph
        The graph to write.
    path : str or path
        The file, or "-" for standard output. Its suffixes choose the format and any compression.
    format : str, optional
        Overrides the suffix: "edgelist", "snap", "konect", "csv", "tsv", "xlsx", "parquet", "mtx",
        "metis", "graphml", "gexf" or "pggpu".
    vertex_data, edge_data : dict of array_like, or DataFrame, optional
        Named columns, for GraphML and GEXF only, in the order of `g.vertices` and of `g.edges()`.
        They may hold booleans, integers, floats or text, and may have missing values.
    guard_formulas : bool
        In CSV and TSV, put an apostrophe before a label such as "=A1" or "@ann", which a
        spreadsheet would otherwise run. `read_graph` removes it.
    progress : bool
        Show a progress line on standard error.

    Examples
    --------
    >>> from pathlib import Path
    >>> pg.write_graph(pg.Graph.from_edges(["ann", "bob"], ["bob", "cy"]), "friends.csv")
    >>> Path("friends.csv").read_text().splitlines()
    ['source,target', 'ann,bob', 'bob,cy']
    >>> g = pg.read_graph("friends.csv")
    >>> pg.write_graph(g, "friends.gexf", vertex_data={"degree": g.degrees})
    """
    if isinstance(format, Mapping) or frames.is_table(format):
        raise TypeError("the third argument is the format: pass vertex_data and edge_data by name")
    format = output_format(path, format)
    if format not in _ANNOTATED and not (vertex_data is None and edge_data is None):
        raise ValueError(
            f"{format} files hold no vertex_data or edge_data: write a .graphml or .gexf file"
        )
    data = annotations(g, vertex_data, edge_data, format)
    if format == "metis" and g.directed:
        raise ValueError("METIS holds only undirected graphs: call to_undirected() first")
    _warn_of_losses(g, format)
    with task("Writing", progress), writing(path) as file:
        if (
            format == "pggpu"
            and path != "-"
            and type(file) is io.BufferedWriter
            and file.seekable()
        ):
            saved.write(file, g)
        elif format == "pggpu":
            archive = io.BytesIO()  # a zip needs to seek, which a compressor cannot
            saved.write(archive, g)
            file.write(archive.getbuffer())
        elif format == "metis":
            metis.write(file, g.to("cpu").csr)
        elif format == "mtx":
            matrix_market.write(file, _host_edges(g))
        elif format == "parquet":
            parquet.write(file, _host_edges(g))
        elif format in _ANNOTATED:
            _ANNOTATED[format](file, _host_edges(g), data)
        elif format == "xlsx":
            titles = edge_list.end_titles(to_numpy(g.vertices).tolist())
            columns = dict(zip(titles, to_numpy(g.edges()).T, strict=True))
            weights = {} if g.weights is None else {"weight": to_numpy(g.weights)}
            xlsx.write_parts(file, [columns | weights])
        else:
            edge_list.write(file, _host_edges(g), format, guard_formulas)


def _warn_of_losses(g: Graph, format: str) -> None:
    labels, n = to_numpy(g.vertices), g.num_vertices
    if format in ("mtx", "metis"):
        if n and not (labels[0] in (0, 1) and labels[-1] == labels[0] + n - 1):
            warn(f"{format} files number the vertices from 1, so the labels are not kept")
    elif format not in ("pggpu", *_ANNOTATED):
        has_edge = to_numpy(g.degrees) > 0
        if g.directed:
            has_edge[to_numpy(g.csr.indices)] = True
        if lost := n - np.count_nonzero(has_edge):
            warn(f"{lost:,} vertices have no edges, so an edge list leaves them out")
        if format != "parquet" and n and isinstance(labels[0], str):
            edge_list.check_names(labels.tolist())
