"""A large edge list, read a part at a time with the result that reading it whole would give.

The first part settles the layout. A few things are settled by the whole file, and a later part may
show that the first one misled: then reading starts `Again`, or the file `NeedsWhole`.
"""

import dataclasses
import re
from collections.abc import Collection, Generator, Iterator
from itertools import chain, islice, repeat
from typing import Any

import numpy as np

from pggpu.errors import GraphFileError, warn
from pggpu.graph.batches import Batch
from pggpu.graph.inputs import narrow_objects
from pggpu.io.census import Census
from pggpu.io.formats.choosing import format_by_content
from pggpu.io.formats.edge_list import kind_of
from pggpu.io.names import Names
from pggpu.io.options import ReadOptions
from pggpu.io.rereading import Source
from pggpu.io.text import doubts, spreadsheets, table
from pggpu.io.text.cutting import CannotCut, cut_lines
from pggpu.io.text.fields import NEVER_CLOSED, Row, rows, unguard
from pggpu.io.text.layout import Layout, detect_layout, refuse_vast_rows
from pggpu.io.text.lines import Position, Text, known_encoding, wide_encoding
from pggpu.io.text.numbers import as_integers, decisive_mark, has_currency, parse_numbers

PART_BYTES = 1 << 25
_FIRST_BYTES = 1 << 17
_GROWTHS = 1, 4, 16, 256  # of the first part, until it has enough rows
_LAST_BYTES = 1 << 16  # which may end in a row of totals
_LONGEST_LINE = 1 << 12  # of those that are scanned straight from the file
_FEW_NAMES = 8
_ASCII = bytes(range(128))


class NeedsWhole(Exception):
    pass


class Again(Exception):
    """Its argument has options for the next `TextParts`."""


class Part(Text):
    """A text that holds its warnings back, since it may be read again."""

    is_part = True
    doubts: tuple[str, ...] = ()
    nbytes = 0  # as it was read

    def warn(self, line: int, doubt: str) -> None:
        self.doubts += (f"{self.name}, line {line}: {doubt}",)


class TextParts:
    """Its batches have integer labels, or else the numbers of its `names`."""

    def __init__(
        self, source: Source, options: ReadOptions, has_names: bool = False, guess: str = ""
    ) -> None:
        """`guess` is the warning that the file is not UTF-8, where it has turned out not to be."""
        self._source, self._options, self._guess = source, options, guess
        self._encoding = "cp1252" if guess else known_encoding(source.head, options.encoding)
        self._is_wide = bool(wide_encoding(source.head, self._encoding))
        if not (self._is_wide or _keeps_ascii(self._encoding)):
            raise NeedsWhole
        if not self._is_wide and (nul := source.head.find(b"\0")) >= 0:
            Part(source.name, source.head[: nul + 1])  # refuses it, before all of a pipe is copied
        self.first, self.layout = first, layout = self._read_first()
        if re.match(rb"%\s*bip\b", first.data) and not options.bipartite:
            raise NeedsWhole
        self.likely_edges = source.size * first.next_line // first.nbytes
        doubts.question_columns(first, layout, options)
        weight = layout.columns.weight
        cells = [] if weight is None else [row.cell(weight) for row in layout.first_rows]
        self._decimal = options.decimal or decisive_mark(cells)
        ends_only = dataclasses.replace(layout, columns=layout.columns._replace(weight=None))
        has_names = has_names or table.read_integers(first, ends_only) is None
        self.names = Names() if has_names else None
        self._may_scan = not has_names and source.is_on_disk and not self._is_wide
        self.is_quick = self._may_scan  # to read again, as far as the parts so far have shown
        self._doubts = dict.fromkeys(filter(None, [guess, *first.doubts]))
        self._errors: list[str] = []  # the names that are spreadsheets' errors
        self._unclean: list[int] = []  # the numbers of names that Arrow may have misread
        self._refusal: GraphFileError | None = None

    def batches(self) -> Iterator[Batch]:
        yield self._read(self.first, self.layout)
        if self.first.is_last:
            return
        start = Position(self.first.nbytes, self.first.next_line)
        if self._may_scan and not self._may_group_digits():
            start = yield from self._scan(start)
            texts = self._texts(start)
        else:
            texts = islice(self._texts(), 1, None)
        for text, layout in self._laid_out(texts):
            refuse_vast_rows(text)
            if layout.comments:
                spreadsheets.refuse_errors(text)
            spreadsheets.drop_totals(text, layout.delimiter)
            yield self._read(text, layout)

    def tell_doubts(self, census: Census) -> None:
        """Warn as a reader of the whole would have, once the first pass is over."""
        for doubt in self._doubts:
            warn(doubt)
        start = Text(self._source.name, b"")  # whose warnings are not held back
        start.quotes_names = self.first.quotes_names
        if not self._options.bipartite:
            doubts.question_sides(self._source.name, self.layout.end_titles, census)
        if self.names and self.names.integers is None:
            if self._refusal:
                raise self._refusal
            names, options = self.names.spelled, self._options
            doubts.question_names(start, self.layout, census, names, options, self._rows_with)
        elif self._options.header is None and not self.layout.names:
            integers = self.names.integers if self.names else None
            census = census if integers is None else census.renamed(integers)
            doubts.question_size_line(start, self.layout, census)

    @property
    def symmetric(self) -> bool:
        return kind_of(self.first, self.layout)[0]

    @property
    def says_directed(self) -> bool:
        return kind_of(self.first, self.layout)[1]

    @property
    def passed_over(self) -> str | None:
        return self.layout.passed_over

    def has_names(self, side: int) -> bool:
        return self.names is not None

    def labels(self, numbers: np.ndarray) -> np.ndarray:
        """Return what some names stand for. Each side of a Bipartite may be integers."""
        assert self.names
        names = self.names.at(numbers)
        if (integers := as_integers(names) if self._options.bipartite else None) is not None:
            return np.array(integers, object)
        if self.names.integers is not None:
            return self.names.integers[numbers]
        return np.array(list(map(unguard, names)) if self.layout.delimiter else names, object)

    def _read_first(self) -> tuple[Part, Layout]:
        """Take a part that has all the rows from which a layout is worked out."""
        for growth in _GROWTHS:
            self._first_bytes = growth * _FIRST_BYTES
            first = next(self._texts())
            if self._is_wide and format_by_content(first.data):
                break
            try:
                layout = detect_layout(first, self._options)
                if layout and (first.is_last or _has_a_full_sample(first, layout)):
                    return first, layout
            except GraphFileError as error:  # which may come of too few rows
                if first.is_last or (growth == _GROWTHS[-1] and NEVER_CLOSED not in str(error)):
                    raise
        raise NeedsWhole

    def _texts(self, start: Position | None = None) -> Iterator[Part]:
        file, line = self._source.from_start(), start.line if start else 1
        if start:
            file.seek(start.offset)
        sizes = chain([] if start else [self._first_bytes], repeat(PART_BYTES))
        try:
            for data, is_last in cut_lines(file, sizes, self._encoding):
                part = self._decoded(data, line)
                part.is_last, part.nbytes, line = is_last, len(data), part.next_line
                yield part
        except CannotCut:
            raise NeedsWhole from None

    def _decoded(self, data: bytes, line: int) -> Part:
        try:
            part = Part(self._source.name, data, "utf-8" if self._is_wide else self._encoding, line)
        except GraphFileError:
            if self._guess:  # Latin-1 is the last resort
                raise NeedsWhole from None
            raise
        if part.doubts:  # nothing but its encoding has been looked at
            raise Again({"guess": part.doubts[0]})
        return part

    def _laid_out(self, later: Iterator[Part]) -> Iterator[tuple[Part, Layout]]:
        for text in later:
            text.quotes_names = self.first.quotes_names
            if self.first.has_double_colons:  # whatever this part's first line looks like
                text.data = text.data.replace(b"::", b"\t")
            yield text, dataclasses.replace(self.layout, start=Position(0, text.first_line))

    def _rows_with(self, names: Collection[str]) -> Iterator[Row]:
        """Yield the edges' rows, but for those of parts that cannot have any of the names."""
        later = self._laid_out(islice(self._texts(), 1, None))
        for text, layout in chain([(self.first, self.layout)], later):
            clues = [name.partition('"')[0].encode() for name in names]
            if len(clues) > _FEW_NAMES or any(clue in text.data for clue in clues):
                yield from table.edge_rows(text, layout)

    def _may_group_digits(self) -> bool:
        has_commas = self._decimal == "," or (not self._decimal and self.layout.delimiter == ";")
        return has_commas and self.layout.columns.weight is not None

    def _scan(self, start: Position) -> Generator[Batch, None, Position]:
        """Let the cores read plain lines straight from the file. Return where those end."""
        while len(bounds := self._line_starts(start.offset)) > 1:
            scanned = table.scan_integers(self._source.load, bounds, self.layout, is_raw=True)
            if scanned is None:
                break
            start = Position(bounds[-1], start.line + scanned.lines)
            yield Batch(*scanned[:3])
        return start

    def _line_starts(self, offset: int) -> list[int]:
        bounds, probe = [offset], np.empty(_LONGEST_LINE, np.uint8)
        stop = min(offset + PART_BYTES, self._source.size - _LAST_BYTES - len(probe))
        while bounds[-1] < stop:
            self._source.load(at := min(bounds[-1] + table.SCANNED_BYTES, stop), probe)
            if not (after := probe.tobytes().find(b"\n") + 1):
                break
            bounds.append(at + after)
        return bounds

    def _read(self, text: Part, layout: Layout) -> Batch:
        if not text.data:
            return Batch(np.empty(0, np.int32), np.empty(0, np.int32))
        try:
            batch = (self._read_names if self.names else self._read_integers)(text, layout)
        except GraphFileError as error:
            if not text.is_last and NEVER_CLOSED in str(error):  # perhaps it is, in the next part
                raise NeedsWhole from None
            raise
        self._doubts |= dict.fromkeys(text.doubts)
        return batch

    def _read_integers(self, text: Part, layout: Layout) -> Batch:
        us, vs, weights, names = table.read_table(text, layout, self._decimal, self._parse_weights)
        if names is None:
            return Batch(us, vs, weights)
        self.is_quick = False
        if (integers := as_integers(names)) is None:
            raise Again({"has_names": True})
        labels = narrow_objects(np.array(integers, object), "labels")
        return Batch(labels[us], labels[vs], weights)

    def _read_names(self, text: Part, layout: Layout) -> Batch:
        assert self.names
        known = len(self.names.spelled)
        if (batch := self._read_with_arrow(text, layout, self.names)) is None:
            us, vs, weights, names = table.read_carefully(
                text, layout, self._decimal, self._parse_weights
            )
            numbers, new = self.names.number(names or []), self.names.spelled[known:]
            self._unclean += [known + i for i in table.unclean_among(new, layout)]
            batch = Batch(numbers[us], numbers[vs], weights)
        self._look_for_refusal(text, layout, self.names.spelled[known:])
        return batch

    def _read_with_arrow(self, text: Part, layout: Layout, names: Names) -> Batch | None:
        """Leave no name behind if it may have misread one: ' 7' would make all labels text."""
        is_suited = table.suits_arrow(text, layout, self._decimal)
        if not is_suited or not (columns := table.arrow_columns(text, layout)):
            return None
        known = len(names.spelled)
        us, vs = map(names.number_arrow, columns[:2])
        recurs = self._unclean and any(np.isin(end, self._unclean).any() for end in (us, vs))
        if recurs or table.unclean_among(names.spelled[known:], layout):
            names.forget(known)
            return None
        return Batch(us, vs, columns[2])

    def _look_for_refusal(self, text: Part, layout: Layout, new: list[str]) -> None:
        """It applies only if some name, perhaps a later one, is no integer."""
        self._errors += filter(spreadsheets.ERROR.fullmatch, new) if b"#" in text.data else []
        try:
            doubts.refuse_false_names(text, layout, self._errors, self._options)
        except GraphFileError as error:
            self._refusal = self._refusal or error

    def _parse_weights(self, text: Text, cells: dict[str, int], *options: Any) -> np.ndarray:
        """A decimal mark that the first rows left open, like a currency, concerns all the rows."""
        doubtful = r"[,.]" if self.layout.delimiter == ";" else r",|\.[^\n]*\."
        joined = "\n".join(cells)
        if has_currency(joined) or (not self._decimal and re.search(doubtful, joined)):
            raise NeedsWhole
        return parse_numbers(text, cells, *options)


def _has_a_full_sample(text: Text, layout: Layout) -> bool:
    """It has, if the sample left some row out."""
    last = layout.first_rows[-1].position
    later = islice(rows(text, layout.delimiter, layout.comments, last), 1, None)
    return not all(row.is_comment for row in later)


def _keeps_ascii(encoding: str | None) -> bool:
    return _ASCII.decode(encoding or "utf-8", "replace") == _ASCII.decode()
