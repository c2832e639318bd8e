"""Reading an edge list or a Parquet file in blocks, in memory that does not grow with the file."""

import dataclasses
import os
import re
from collections.abc import Iterator
from itertools import repeat
from typing import BinaryIO, cast

import numpy as np

from pggpu.errors import GraphFileError, warn
from pggpu.graph.inputs import narrow_objects
from pggpu.io.formats import edge_list, parquet
from pggpu.io.formats.choosing import EDGE_LISTS, FORMATS, format_by_content, input_format
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.streams import STANDARD_STREAM, FilePath, Rewound, display_name, reading
from pggpu.io.text.cutting import CannotCut, cut_lines
from pggpu.io.text.doubts import refuse_edges_in_comments
from pggpu.io.text.fields import unguard
from pggpu.io.text.layout import Layout, detect_layout
from pggpu.io.text.lines import Position, Text, quote, wide_encoding
from pggpu.io.text.numbers import as_integers
from pggpu.io.text.sides import Kinds, kinds_of, read_sides
from pggpu.io.text.spreadsheets import drop_totals, refuse_errors
from pggpu.io.text.table import Table, edge_rows, read_table
from pggpu.support import checks

BLOCK_BYTES = 1 << 24


def read_blocks(path: FilePath, format: str | None, options: ReadOptions) -> Iterator[FileEdges]:
    """The first block settles the layout, and whether the labels are integers or names."""
    name = display_name(path)
    chosen = input_format(path, format and checks.one_of("format", format, FORMATS))
    with reading(path) as file:
        if not (data := file.read(BLOCK_BYTES)):
            warn(f"{name}: the file is empty, so the graph has no edges")
        if chosen == "parquet" or (format is None and data.startswith(parquet.MAGIC + b"\x15")):
            if path == STANDARD_STREAM or not os.path.isfile(path):
                raise GraphFileError(f"{name}: Parquet is read from its end, so it cannot be piped")
            yield from parquet.read_batches(name, path, options, BLOCK_BYTES // 16)
            return
        chosen = format or format_by_content(data) or chosen
        if re.match(rb"%\s*bip\b", data) and not options.bipartite:
            raise GraphFileError(
                f"{name}: the file has two sides; set bipartite=True, or convert it"
            )
        if chosen not in EDGE_LISTS:
            raise GraphFileError(
                f"{name}: only edge lists and Parquet are read in parts; convert it"
            )
        yield from _parse(_texts(name, file, data, options.encoding), options)


def _texts(name: str, file: BinaryIO, start: bytes, encoding: str | None) -> Iterator[Text]:
    cuts = cut_lines(cast(BinaryIO, Rewound(start, file)), repeat(BLOCK_BYTES), encoding)
    line, quotes_names, encoding = 1, False, None if wide_encoding(start, encoding) else encoding
    try:
        for data, is_last in cuts:
            text = Text(name, data, encoding, line)
            if line == 1:
                quotes_names = text.quotes_names  # only the first block has the header that tells
            text.quotes_names, text.is_last, line = quotes_names, is_last, text.next_line
            yield text
    except CannotCut as error:
        raise GraphFileError(f"{name}, from line {line}: {error}") from None


def _parse(texts: Iterator[Text], options: ReadOptions) -> Iterator[FileEdges]:
    layout, has_names, symmetric = None, False, False
    kinds: Kinds = (None, None)
    for text in texts:
        if layout is None:
            layout = detect_layout(text, options)
            edges = edge_list.read_laid_out(text, layout, options)
            has_names, symmetric = edges.labels is not None, edges.symmetric
            kinds = kinds_of(edges)
            yield edges
            continue
        layout = dataclasses.replace(layout, start=Position(0, text.first_line))
        if layout.comments:
            refuse_errors(text)
        drop_totals(text, layout.delimiter)
        table = read_table(text, layout, options.decimal)
        if options.comments is None and (has_names or any(kinds)):
            refuse_edges_in_comments(text, layout)
        if options.bipartite:
            yield read_sides(text, layout, table, kinds)
        else:
            yield _later_block(text, layout, table, has_names)._replace(symmetric=symmetric)


def _later_block(text: Text, layout: Layout, table: Table, has_names: bool) -> FileEdges:
    sources, targets, weights, names = table
    if names is None and not has_names:
        return FileEdges(sources, targets, weights)
    if names is None:
        numbers, ends = np.unique([sources, targets], return_inverse=True)
        (sources, targets), names = ends.reshape(2, -1), list(map(str, numbers))
    if has_names:
        names = [unguard(name) for name in names] if layout.delimiter else names
        return FileEdges(sources, targets, weights, np.array(names, object))
    if (integers := as_integers(names)) is None:
        word = next(name for name in names if as_integers([name]) is None)
        line = next(row.line for row in edge_rows(text, layout) if word in row.fields)
        cause = f"{quote(word)} is no integer, as all labels before it are"
        raise text.error(line, f"{cause}; if it is a name, move its line to the top")
    labels = narrow_objects(np.array(integers, object), "labels")
    return FileEdges(labels[sources], labels[targets], weights)
