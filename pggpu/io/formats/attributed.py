"""What GraphML, GEXF, GML and Pajek share: vertices with ids and maybe names, and their edges.

A reader hands over only the attributes that could be names or weights. Which of them are, is known
at the end, and until then none may refuse the file.
"""

import re
import sys
from array import array
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from math import isfinite, nan

import numpy as np

from pggpu.errors import GraphFileError, warn
from pggpu.graph.inputs import narrow_objects
from pggpu.graph.losses import listing
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import as_integers

NAME_KEYS = ("label", "name", "Label")  # in order of preference, like the next
_WEIGHT_KEYS = ("weight", "Weight", "value")
_NO_AMOUNTS = ("source", "target", "id", "key", "directed", "graphics")
_IS_ARC = dict.fromkeys(("directed", "true", "1", "yes"), True) | dict.fromkeys(
    ("undirected", "mutual", "mixed", "false", "0", "no"), False
)
_TRUTHS = {"true": "1", "false": "0"}
_ENTITY = re.compile(r"&(?:#([0-9]{1,7})|#[xX]([0-9a-fA-F]{1,6})|(\w+));")
_REMEDY = "to ignore it, set weights to false"


class Attribute:
    """The values of an attribute that may be the edges' weight."""

    def __init__(self, line: Callable[[], int]) -> None:
        self.edges, self.values, self.is_boolean = array("q"), array("d"), False
        self.default: tuple[str, int] | None = None  # with its line
        self.fault: tuple[int, str, int] | None = None  # the first edge, cell and line to have one
        self._line = line

    def add(self, cell: str, edge: int) -> None:
        try:
            value = float(cell)
        except ValueError:
            value = self.number(cell)
        if isfinite(value):
            self.edges.append(edge)
            self.values.append(value)
        elif self.fault is None and cell.strip():
            self.fault = edge, cell, self._line()

    def set_default(self, cell: str, _: None) -> None:
        if cell.strip():
            self.default = cell, self._line()

    def number(self, cell: str) -> float:
        """Return NaN for what is no number. graph-tool writes its floats in hexadecimal."""
        with suppress(ValueError, OverflowError):
            cell = _TRUTHS.get(cell.strip().lower(), cell) if self.is_boolean else cell
            return float.fromhex(cell) if "0x" in cell else float(cell)
        return nan

    def has_cells(self) -> bool:
        return bool(self.values or self.default or self.fault)

    def has_numbers(self) -> bool:
        return bool(self.values or (self.default and isfinite(self.number(self.default[0]))))


class Network:
    """`line` tells where the reader is. An id gets its position when it is first looked up."""

    def __init__(self, text: Text, options: ReadOptions, line: Callable[[], int]) -> None:
        self.text, self._options, self._line = text, options, line
        self.positions = defaultdict[str, int](count().__next__)
        self.names: dict[str, dict[int, str]] = {key: {} for key in NAME_KEYS}
        self.is_arc = bytearray()
        self.edge_keys: set[str] = set()  # all that were seen, to name in a message
        chosen = _WEIGHT_KEYS if options.weight_column is None else [str(options.weight_column)]
        self.weights = {key: Attribute(line) for key in chosen if options.weights is not False}
        self._ends = array("i")
        self._doubts: dict[str, int] = {}

    def edge(self, source: str, target: str, is_arc: int) -> int:
        self._ends.append(self.positions[source])
        self._ends.append(self.positions[target])
        self.is_arc.append(is_arc)
        return len(self.is_arc) - 1

    def direction(self, word: str | None, otherwise: int) -> int:
        """Return whether a format's word for a kind of edge means an arc."""
        if word and (is_arc := _IS_ARC.get(word.strip().lower())) is not None:
            return is_arc
        if word:
            self.doubt("a direction is neither 'directed' nor 'undirected', and is ignored")
        return otherwise

    def doubt(self, doubt: str) -> None:
        """Warn once, and only if the file turns out to be readable."""
        self._doubts.setdefault(doubt, self._line())

    def file_edges(self, labels: np.ndarray | None = None) -> FileEdges:
        sources, targets = np.array(self._ends).reshape(-1, 2).T
        weights = self._chosen_weights()
        for doubt, line in self._doubts.items():
            self.text.warn(line, doubt)
        if labels is None:
            label, name, other = self.names.values()
            known = other | name | label
            names = [known.get(position) for position in range(len(self.positions))]
            labels = choose_labels(self.text.name, list(self.positions), names)
        edges = FileEdges(sources, targets, weights, labels, passed_over=self._passed_over())
        return mixed_edges(edges, self.is_arc)

    def _passed_over(self) -> str | None:
        """Other attributes' values were never looked at, so any of them may hold numbers."""
        names = sorted(self.edge_keys.difference(self.weights, NAME_KEYS, _NO_AMOUNTS))
        if not (names and self.weights):
            return None
        return f"the edges' {listing(list(map(quote, names)))} went unread (set weights to choose)"

    def _chosen_weights(self) -> np.ndarray | None:
        is_asked = self._options.weights is not None
        for key, attribute in self.weights.items():
            # An edge's "value" may be anything, and only numbers make it a weight.
            if attribute.has_numbers() or (attribute.has_cells() and (is_asked or key != "value")):
                return self._weights_by(key, attribute)
        if not self.is_arc and self.edge_keys & self.weights.keys():
            return np.empty(0)
        if self.weights and is_asked and self.is_arc:
            known = ", ".join(map(quote, sorted(self.edge_keys - self.weights.keys())[:20]))
            raise GraphFileError(
                f"{self.text.name}: no edge has the attribute {next(iter(self.weights))!r}; "
                f"they have {known or 'none'}"
            )
        return None

    def _weights_by(self, key: str, attribute: Attribute) -> np.ndarray:
        """An edge without a weight has the file's default, or else weighs 1."""
        if attribute.fault:
            edge, cell, line = attribute.fault
            raise self.text.error(
                line,
                f"{self._shown(edge)} has the {key} {quote(cell.strip())}, which is no finite "
                f"number; {_REMEDY}",
            )
        default, line = attribute.default or ("1", 0)
        weights = np.full(len(self.is_arc), attribute.number(default))
        edges, values = np.array(attribute.edges), np.array(attribute.values)
        weights[edges] = values
        if not np.isfinite(weights).all():
            cause = f"the default {key} {quote(default.strip())} is no finite number"
            raise self.text.error(line, f"{cause}; {_REMEDY}")
        if (is_lost := weights[edges] != values).any():
            shown = self._shown(edges[is_lost.argmax()])
            warn(f"{self.text.name}: {shown} has several values of {key}, and the last is taken")
        return weights

    def _shown(self, edge: int) -> str:
        ids = list(self.positions)
        source, target = (quote(ids[end]) for end in self._ends[2 * edge : 2 * edge + 2])
        return f"the edge ({source}, {target})"


def canonical(cell: str, type: str) -> str:
    """Spell a value of a declared type in one way, so that the integer 007 is 7."""
    with suppress(ValueError):
        if type in ("int", "integer", "long"):
            return str(int(cell))
        if type in ("float", "double"):
            return str(float(cell))
    return cell


def unescaped(name: str) -> str:
    """Replace `&#233;` and `&eacute;`. Unlike `html.unescape`, leave "R&amplifier" alone."""
    return _ENTITY.sub(_character, name) if "&" in name else name


def _character(entity: re.Match[str]) -> str:
    from html.entities import html5, name2codepoint  # long tables, which few files need

    decimal, hexadecimal, name = entity.groups()
    if name and name not in name2codepoint:
        return html5.get(f"{name};", entity[0])
    code = name2codepoint[name] if name else int(decimal) if decimal else int(hexadecimal, 16)
    return chr(code) if code <= sys.maxunicode else entity[0]


def mixed_edges(edges: FileEdges, is_arc: bytearray) -> FileEdges:
    """Say which of the edges go both ways."""
    two_way = ~np.frombuffer(is_arc, bool)
    if two_way.all():
        return edges._replace(symmetric=True)
    return edges._replace(says_directed=True, two_way=two_way if two_way.any() else None)


def choose_labels(file: str, ids: Sequence[str] | range, names: Sequence[str | None]) -> np.ndarray:
    """Names, where every vertex has one of its own. Otherwise ids."""
    if names and all(names):
        if len(set(names)) == len(names):
            ids = list(map(str, names))
        else:
            warn(f"{file}: some vertices have the same name, so all are labelled by their ids")
    if isinstance(ids, range):
        return np.arange(ids.start, ids.stop)
    integers = as_integers(ids)
    if integers is None or len(set(integers)) < len(ids):
        return np.array(ids, object)
    return narrow_objects(np.array(integers, object), "labels") if ids else np.empty(0, np.int64)
