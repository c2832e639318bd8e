"""Signs that an edge list, though readable, was not read as its author meant."""

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import dropwhile
from typing import Any

import numpy as np

from pggpu.errors import warn
from pggpu.io.census import Census
from pggpu.io.options import ReadOptions
from pggpu.io.text import spreadsheets, titles
from pggpu.io.text.fields import Row, rows
from pggpu.io.text.header import is_numeric
from pggpu.io.text.layout import Layout
from pggpu.io.text.lines import Position, Text, quote
from pggpu.io.text.names import first_lookalike
from pggpu.io.text.numbers import DIGITS, looks_numeric
from pggpu.io.text.table import edge_rows

_ZERO = re.compile(r"0(\.0*)?(e\+00)?")
_WIDEST_EDGE = 8  # more numbers than this in a row are likelier a matrix


def question_columns(text: Text, layout: Layout, options: ReadOptions) -> None:
    body, names = layout.first_rows, layout.names
    if options.columns:
        if names and all(len(row.fields) > len(names) and row.fields[-1] for row in body):
            text.warn(body[0].line, "the header is shorter than the rows, so names may be shifted")
    elif not _has_titled_ends(names) and (doubt := _doubt(layout, options)):
        text.warn(body[0].line, f"{doubt} (set columns to choose them yourself)")


def _has_titled_ends(names: Sequence[str]) -> bool:
    return bool(
        titles.named_ends(names) or titles.numbered_ends(names) or any(titles.paired_ends(names))
    )


def _doubt(layout: Layout, options: ReadOptions) -> str | None:
    body, first = layout.first_rows, layout.first_rows[0].fields
    unweighted = layout.columns.weight is None
    if _is_a_matrix(body):
        return "this looks like a matrix, which Graph.from_scipy takes, but is read as an edge list"
    for end in layout.columns[:2]:
        if titles.named_weight(layout.names[end : end + 1]) is not None:
            return f"the column {quote(layout.names[end])} is read as an end of the edges"
    if first[0].startswith("(") and ")" not in first[0]:
        return "the labels look like tuples, and are cut apart; quote them"
    has_words = not (is_numeric(body, 0) and is_numeric(body, 1))
    if has_words and unweighted and len(first) > 2 and not (layout.delimiter or layout.names):
        return "only the first two words of each line are read; quote names that have spaces"
    if layout.columns[:2] == (0, 1) and _an_end_is_no_vertex(layout):
        return "the first two columns are read as the ends, but one does not look like vertices"
    has_attributes = any("'weight':" in cell for row in body for cell in row.fields)
    if has_attributes and unweighted and options.weights is None:
        return "NetworkX's attribute dictionaries are ignored, weights included"
    return None


def _is_a_matrix(body: Sequence[Row]) -> bool:
    width = len(body[0].fields)
    skipped = width - len(body)  # 1 where there is a column of row names
    diagonal = (row.cell(i + skipped) for i, row in enumerate(body))
    hollow_square = width > 2 and skipped in (0, 1) and all(map(_ZERO.fullmatch, diagonal))
    return (hollow_square or width > _WIDEST_EDGE) and all(map(looks_numeric, body[0].fields[1:]))


def _an_end_is_no_vertex(layout: Layout) -> bool:
    """Whether row numbers, a year or a relation such as "->" come before a further column."""
    body, (source, target, weight) = layout.first_rows, layout.columns
    sources, targets, thirds = ([row.cell(i) for row in body] for i in (source, target, target + 1))
    if len(body) < 2 or not thirds[0]:
        return False
    if len(set(sources)) == 1 or len(set(targets)) == 1:
        numbers = looks_numeric(sources[0]), looks_numeric(targets[0])
        return numbers[0] != numbers[1] or (not numbers[0] and weight is None)
    counting = [str(i) for i in range(len(body) + 1)]
    numbers_rows = sources == counting[:-1] and targets != counting[1:]  # the latter is a path
    return numbers_rows and len(body) > 2 and not layout.names and all(map(str.isdigit, thirds))


def question_sides(place: str, names: Sequence[str], census: Census) -> None:
    """`names` are the titles of the two ends."""
    if len(names) == 2 and _are_two_kinds(*names):
        (sources, _), (targets, _) = census.uses()
        if not np.isin(targets, sources).any():
            return
        warn(
            f"{place}: {quote(names[0])} and {quote(names[1])} look like two kinds of vertex, but "
            "equal labels are read as one vertex; set bipartite=True to keep them apart"
        )


def _are_two_kinds(first: str, second: str) -> bool:
    return (
        titles.are_two_kinds(first, second)
        or titles.chooses(first, second)
        or titles.chooses(second, first)
    )


def question_size_line(text: Text, layout: Layout, census: Census) -> None:
    edges = census.edges - 1
    if edges > 2 and census.first[1] == edges and census.first[0] == len(census.later()):
        text.warn(
            layout.start.line,
            f"'{census.first[0]} {edges}' is read as an edge, but may count the vertices and "
            "edges; set header to say whether it is a header",
        )


def refuse_false_names(text: Text, layout: Layout, names: list[str], options: ReadOptions) -> None:
    if options.comments is None:
        refuse_edges_in_comments(text, layout)
    for error in spreadsheets.errors_among(text, names) if layout.comments else []:
        if found := _first_with(edge_rows(text, layout), layout.columns[:2], {error}):
            raise text.error(found[0], f"the spreadsheet error {error} is no vertex")


def _first_with(
    rows: Iterable[Row], columns: Sequence[Any], names: set[str]
) -> tuple[int, str] | None:
    """Return the first line that has one of the names in one of the columns, and which name."""
    cells = ((row.line, row.cell(column)) for row in rows for column in columns)
    return next((each for each in cells if each[1] in names), None)


def question_names(
    text: Text,
    layout: Layout,
    census: Census,
    names: list[str],
    options: ReadOptions,
    rows_with: Callable[[set[str]], Iterable[Row]],
) -> None:
    """Speak up where labels that are text suggest that the file was misunderstood.

    The census is of positions in `names`. `rows_with` gives at least the rows that have some names.
    """

    def warn_at(columns: Sequence[Any], odd: set[str], doubt: str) -> None:
        if found := _first_with(rows_with(odd), columns, odd):
            text.warn(found[0], f"{quote(found[1])} {doubt}")

    ends, uses = layout.columns[:2], census.uses()
    used = np.union1d(uses[0][0], uses[1][0])
    present = names if len(used) == len(names) else [names[code] for code in used]
    if (code := first_lookalike(present)) is not None:
        doubt = "is spelled with other Unicode characters elsewhere"
        warn_at(ends, {present[code]}, f"{doubt}, and the two are different vertices")
    is_number = np.array([bool(DIGITS.fullmatch(name)) for name in names])
    # Such as 1,200 beside 7, where 1200 elsewhere would be another vertex.
    all_numeric = is_number[used].any() and all(map(looks_numeric, present))
    for column, (codes, counts) in () if text.quotes_names else zip(ends, uses, strict=True):
        numeric = is_number[codes]
        if not numeric.all() and (2 * counts[numeric].sum() >= census.edges or all_numeric):
            words = {names[code] for code in codes[~numeric]}
            warn_at([column], words, "is not an integer, so all labels are read as text")
            return
    is_in_doubt = options.header is None and not layout.names
    if is_in_doubt and not np.isin(census.first, census.later()).any():
        source, target = (quote(names[code]) for code in census.first)
        text.warn(
            layout.start.line,
            f"{source} and {target} are read as an edge, but occur nowhere else; set header to "
            "say whether the line is a header",
        )


def refuse_edges_in_comments(text: Text, layout: Layout) -> None:
    """A hashtag is a name too, and its edges must not vanish as comments."""
    if not any(mark.encode() in text.data for mark in layout.comments):
        return
    if not re.search(rb"(?m)^[ \t]*[%s]" % re.escape(layout.comments).encode(), text.data):
        return
    start = Position(0, text.first_line)
    below = rows(text, layout.delimiter, layout.comments, start)
    if layout.names and layout.start != start:  # only remarks stand above a header
        below = dropwhile(
            lambda row: row.fields != layout.header and row.line < layout.start.line, below
        )
    for row in below:
        if len(row.fields) == len(layout.first_rows[0].fields) and any(row.fields[1:]):
            _refuse_if_tagged(text, row)


def refuse_lone_comments(text: Text) -> None:
    for row in rows(text, None, "#%"):
        if len(re.split(r"[\s,;|]+", " ".join(row.fields))) in (2, 3):
            _refuse_if_tagged(text, row)


def _refuse_if_tagged(text: Text, row: Row) -> None:
    if row.is_comment and re.match(r".\w", row.fields[0]):
        raise text.error(
            row.line,
            f"{quote(row.fields[0])} may start a comment or name a vertex; set comments to "
            f"{row.fields[0][0]!r} to skip such lines, or to '' to read them",
        )
