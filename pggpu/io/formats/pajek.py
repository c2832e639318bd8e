"""Pajek's networks: a .net file, or the first one in a .paj project."""

import io
import math
import re
from array import array
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pggpu.io.formats.attributed import choose_labels, mixed_edges, unescaped
from pggpu.io.options import FileEdges, ReadOptions, check_declared_size
from pggpu.io.text.fields import BLANKS
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import looks_numeric
from pggpu.support import progress

START = re.compile(
    rb"\A(?:[ \t\r]*(?:%.*)?\n)*+[ \t]*\*(?:network|vertices)\b"
    rb"|^[ \t]*+\*vertices(?:[ \t]+[0-9]+){1,2}[ \t\r]*$",
    re.IGNORECASE | re.MULTILINE,
)
_HEADING = re.compile(r"^[ \t\ufeff]*+\*([A-Za-z]+)(.*)", re.MULTILINE)
_OF_EDGES = ("edges", "arcs", "edgeslist", "arcslist", "matrix")
_OF_VERTICES = ("partition", "vector", "permutation", "cluster", "hierarchy")
_COMMENTS = ("%", "#", "/*")
_VERTEX = re.compile(  # quotes within a name come in pairs, whether or not they are doubled
    rf'([^{BLANKS}]+)[ \t\xa0]*(?:"((?:[^"]|"[^"\n]*+")*?)"(?![^{BLANKS}])|([^{BLANKS}]*)).*'
)
_TWO_NUMBERS = re.compile(r"^[ \t]*+[0-9]+[ \t]+[0-9]+\b", re.MULTILINE)


class _Section(NamedTuple):
    kind: str
    words: list[str]  # the rest of its heading
    line: int
    body: str

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        for line, row in enumerate(io.StringIO(self.body), self.line):
            if (cells := row.replace('"', "").split()) and not cells[0].startswith(_COMMENTS):
                yield line, cells


def read(text: Text, options: ReadOptions) -> FileEdges:
    sections = _first_network(text)
    if (vertices := next(sections, None)) is None:
        raise text.error(
            1, "a Pajek file has a line '*Vertices COUNT'; for an edge list, set format"
        )
    network = _Network(text, vertices, options)
    for section in sections:
        network.add(section)
    return network.file_edges()


def _sections(text: Text) -> Iterator[_Section]:
    source, line, counted = text.data.decode(), 1, 0
    for heading, following in pairwise([*_HEADING.finditer(source), None]):
        assert heading
        line, counted = line + source.count("\n", counted, heading.start()), heading.start()
        body = source[heading.end() : following.start() if following else None]
        yield _Section(heading[1].lower(), heading[2].split(), line, body)


def _first_network(text: Text) -> Iterator[_Section]:
    """Yield its *Vertices, and then its sections of edges."""
    has_begun = is_within = is_owned = False
    for section in _sections(text):
        is_empty = next(section.rows(), None) is None
        if section.kind == "vertices" and not is_owned:
            if has_begun:
                text.warn(section.line, "there are several networks, and only the first is read")
                return
            has_begun = is_within = True
            yield section
        elif section.kind in _OF_EDGES and not is_empty:
            if has_begun:
                yield section
            elif _TWO_NUMBERS.search(section.body):
                raise text.error(section.line, "edges come before the line '*Vertices COUNT'")
        elif section.kind in _OF_VERTICES:
            is_within = False
        elif is_within and section.kind != "description":
            _refuse_unknown_edges(text, section)
        # A partition and its like begin with a *Vertices of their own.
        is_owned = section.kind in _OF_VERTICES and is_empty


def _refuse_unknown_edges(text: Text, section: _Section) -> None:
    if section.kind == "events" or _TWO_NUMBERS.search(section.body):
        known = ", ".join(f"*{kind.title()}" for kind in _OF_EDGES)
        shown = quote(f"*{section.kind.title()}")
        raise text.error(section.line, f"{shown} seems to hold edges, which are read from {known}")


class _Network:
    def __init__(self, text: Text, vertices: _Section, options: ReadOptions) -> None:
        self._text, self._options, self._line = text, options, vertices.line
        self._count, self._first_mode = self._sizes(vertices)
        self._names = self._read_names(vertices)
        self._ends, self._weights, self._is_arc = array("i"), array("d"), bytearray()
        self._is_weighted = False

    def _sizes(self, vertices: _Section) -> tuple[int, int | None]:
        sizes = re.match(r"([0-9]{1,30})(?: ([0-9]{1,30}))?(?!\S)", " ".join(vertices.words))
        if not sizes:
            raise self._text.error(self._line, "'*Vertices' lacks its count")
        count, first_mode = int(sizes[1]), int(sizes[2]) if sizes[2] else None
        check_declared_size(self._text, self._line, count, 0)
        if self._options.bipartite and (first_mode is None or first_mode > count):
            cause = "the network gives no sides, as '*Vertices COUNT FIRST_SIDE' would"
            raise self._text.error(self._line, cause)
        return count, first_mode

    def _read_names(self, vertices: _Section) -> dict[int, str]:
        """What follows a name is for drawing. A quoted one may take several lines."""
        names, body, at, line = {}, vertices.body, 0, vertices.line
        while match := _VERTEX.search(body, at):
            line += body.count("\n", at, match.start())
            number, quoted, bare = match.groups()
            if number.startswith(_COMMENTS):
                at = body.find("\n", match.start()) % (len(body) + 1)
                continue
            if quoted is None and bare.startswith('"'):
                raise self._text.error(line, "a quote is never closed")
            name = bare if quoted is None else quoted.replace('""', '"')
            names[self._vertex(number.strip('"'), line)] = unescaped(name) if "&#" in name else name
            line, at = line + match[0].count("\n"), match.end()
        return names

    def add(self, section: _Section) -> None:
        if section.kind == "matrix":
            return self._add_matrix(section)
        is_arc, is_list = section.kind.startswith("arcs"), section.kind.endswith("list")
        last_line = section.line + section.body.count("\n")
        for line, cells in section.rows():
            if cells[0].endswith(":"):  # the number of the edge's relation
                del cells[0]
            source = self._vertex(cells[0] if cells else "", line)
            if is_list:
                for cell in cells[1:]:
                    self._join(source, self._vertex(cell, line), 1.0, is_arc, line)
            else:
                target = self._vertex(cells[1] if cells[1:] else "", line)
                weight = self._weight(cells[2], line) if _has_weight(cells) else 1.0
                self._join(source, target, weight, is_arc, line)
            if not line & 0xFFFF:
                progress.report("read lines", line, last_line)

    def _add_matrix(self, section: _Section) -> None:
        """A row may take several lines. Of two modes, the first has the rows."""
        size, first = sum(len(cells) for _, cells in section.rows()), self._first_mode or 0
        if size == self._count**2 or not 0 < first < self._count:
            first = 0
        rows, columns = first or self._count, self._count - first
        if size != rows * columns:
            cause = (
                f"the matrix must have {rows:,} rows of {columns:,} numbers, not {size:,} in all"
            )
            raise self._text.error(section.line, cause)
        entries = ((line, cell) for line, cells in section.rows() for cell in cells)
        for place, (line, cell) in enumerate(entries):
            if cell != "0" and (weight := self._number(cell, line)):
                self._is_weighted = True
                self._join(place // columns, first + place % columns, weight, not first, line)

    def _join(self, source: int, target: int, weight: float, is_arc: bool, line: int) -> None:
        if self._options.bipartite:
            source, target = sorted((source, target))
            if not source < (self._first_mode or 0) <= target:
                cause = f"the vertices {source + 1} and {target + 1} are on the same side"
                raise self._text.error(line, cause)
        self._ends.extend((source, target))
        self._weights.append(weight)
        self._is_arc.append(is_arc)

    def _vertex(self, cell: str, line: int) -> int:
        if not (cell.isdecimal() and len(cell) < 20 and 1 <= int(cell) <= self._count):
            cause = f"{quote(cell)} is not a vertex number from 1 to {self._count:,}"
            raise self._text.error(line, cause)
        return int(cell) - 1

    def _weight(self, cell: str, line: int) -> float:
        self._is_weighted = True
        return 1.0 if self._options.weights is False else self._number(cell, line)

    def _number(self, cell: str, line: int) -> float:
        try:
            if math.isfinite(weight := float(cell)):
                return weight
        except ValueError:
            pass
        raise self._text.error(line, f"the weight {quote(cell)} is not a finite number")

    def file_edges(self) -> FileEdges:
        if self._options.weights and self._is_arc and not self._is_weighted:
            raise self._text.error(self._line, "weights were asked for, but the edges have none")
        sources, targets = np.array(self._ends).reshape(-1, 2).T
        is_weighted = self._is_weighted and self._options.weights is not False
        weights = np.array(self._weights) if is_weighted else None
        if not self._options.bipartite:
            labels = self._labels(0, self._count)
            return mixed_edges(FileEdges(sources, targets, weights, labels), self._is_arc)
        first = self._first_mode or 0
        left, lefts = np.unique(self._labels(0, first), return_inverse=True)
        right, rights = np.unique(self._labels(first, self._count), return_inverse=True)
        return FileEdges(lefts[sources], rights[targets - first], weights, left, right_labels=right)

    def _labels(self, start: int, stop: int) -> np.ndarray:
        could_all_be_named = len(self._names) >= stop - start
        names = list(map(self._names.get, range(start, stop))) if could_all_be_named else []
        return choose_labels(self._text.name, range(start + 1, stop + 1), names)


def _has_weight(cells: list[str]) -> bool:
    """In its place may be a word on how to draw the edge, as in `h1 0`, or its times: `[1-5]`."""
    if len(cells) < 3 or cells[2].startswith(("[", *_COMMENTS)):
        return False
    return not cells[2].rstrip("12").isalpha() or looks_numeric(cells[2])
