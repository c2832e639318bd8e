"""One pass over a graph in XML, which visits only the elements that its format asks for.

A format is a set of tables, each of the children that one kind of element may have. A child's
function gets its attributes and its parent's subject, such as a vertex or an edge, and returns the
table and the subject for its own children. Anything else is passed over, with all that it holds.
"""

import re
import struct
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, ClassVar, NamedTuple, TypeAlias
from xml.parsers import expat

import numpy as np

from pggpu.errors import GraphFileError
from pggpu.io.formats.attributed import Network, canonical
from pggpu.io.formats.xml_guard import guarded_parser
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text.lines import Text, quote
from pggpu.support import progress

Attributes: TypeAlias = dict[str, str]
Children: TypeAlias = Mapping[str, Callable[[Attributes, Any], "Scope"]]
Scope: TypeAlias = tuple[Children, Any]
SKIP: Scope = ({}, None)

# Other programs ignore these instructions. The first tells us that the ids are the labels, are
# strings even if they look like integers, and have \uXXXX for a backslash and for what XML cannot
# hold. The second says that the edges' "value" is a column like any other.
VERBATIM, UNWEIGHTED = ("pggpu", 'labels="escaped strings"'), ("pggpu", 'weights="none"')
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})")

ROOT = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*+(?:<!--.*?-->[^<]*+|<[?!](?!--)[^<]*+)*+"
    rb"<(?:[\w.-]+:)?(graphml|gexf)[\s/>]",
    re.DOTALL,
)
_DECLARATION = re.compile(rb"\s*+(?:<\?xml\s[^<>]*+>)?")
_ENCODING = re.compile(rb"""\s*+<\?xml\s[^<>]*?\bencoding\s*=\s*["']([\w.:-]+)""")
# Without it, a DOCTYPE that names a DTD has expat drop unknown entities from labels in silence.
_STANDALONE = b'<?xml version="1.0" standalone="yes"?>'
_CHUNK_BYTES = 1 << 20

# XML forbids these characters, but many programs write them. They pass as private ones.
_CONTROLS = {code: 0x10FF00 + code for code in range(32) if chr(code) not in "\t\n\r"}
_CONTROL = re.compile(rb"[\0-\x08\x0b\x0c\x0e-\x1f]|&#(?:0*([0-9]{1,2})|x0*([01]?[0-9a-fA-F]));")
_HALVES = re.compile(  # of one character, which Java has written apart
    rb"&#(x[dD][89abAB][0-9a-fA-F]{2}|5[56][0-9]{3});&#(x[dD][c-fC-F][0-9a-fA-F]{2}|5[67][0-9]{3});"
)


class Key(NamedTuple):
    """An attribute of vertices or edges, as the file declares it."""

    name: str
    type: str = "string"


class _StartAgain(Exception):
    """A key was declared after its first use."""


def declared_encoding(data: bytes) -> str | None:
    """UTF-8 needs no declaration, and one of UTF-16 that can be read as ASCII is untrue."""
    if not (match := _ENCODING.match(data)):
        return None
    name = match[1].decode()
    with suppress(LookupError, UnicodeError):
        if match[0].decode(name) == match[0].decode("ascii") and name.upper() != "UTF-8":
            return name
    return None


class Reader:
    format: ClassVar[str]  # also its root element, in lower case
    in_root: Children

    def __init__(self, text: Text, options: ReadOptions) -> None:
        self.text, self.parser = text, guarded_parser(text.name)
        self.network = Network(text, options, lambda: self.line)
        self.keys: dict[str, dict[str, Key]] = {"node": {}, "edge": {}}
        self._undeclared: set[str] = set()
        self._graphs = 0
        self._root: tuple[str, Attributes] = ("", {})
        self._scopes: list[Scope] = []
        self._pieces: list[str] = []
        self._on_text: tuple[Callable[[str, Any], None], Any] | None = None
        self._is_verbatim, self._guesses_weights = False, options.weights is None
        self.parser.ProcessingInstructionHandler = self._instruction

    @classmethod
    def read(cls, text: Text, options: ReadOptions) -> FileEdges:
        """Only a file that breaks its format's rules takes a second pass."""
        reader, data = cls(text, options), text.data
        is_masked = has_keys = False
        while True:
            try:
                reader._parse(data, has_keys)
                break
            except _StartAgain:
                keys, reader, has_keys = reader.keys, cls(text, options), True
                reader.keys = keys
            except expat.ExpatError as error:
                if is_masked or (data := _mended(data)) == text.data:
                    raise reader.unreadable(expat.ErrorString(error.code), error.lineno) from None
                reader, is_masked = cls(text, options), True
        edges = reader.file_edges()
        vars(reader).clear()  # it is in a cycle with its parser, and would hold on to the file
        assert edges.labels is not None
        if is_masked and len(edges.labels) and isinstance(edges.labels[0], str):
            unmasked = {mask: code for code, mask in _CONTROLS.items()}
            edges.labels[:] = [label.translate(unmasked) for label in edges.labels]
        return edges

    def file_edges(self) -> FileEdges:
        if not self._is_verbatim:
            return self.network.file_edges()
        labels = [_ESCAPE.sub(lambda m: chr(int(m[1], 16)), id) for id in self.network.positions]
        return self.network.file_edges(np.array(labels, object))

    def _instruction(self, *words: str) -> None:
        self._is_verbatim |= words == VERBATIM
        if words == UNWEIGHTED and self._guesses_weights:
            self.network.weights.pop("value", None)

    @property
    def line(self) -> int:
        return self.parser.CurrentLineNumber

    def unreadable(self, cause: str, line: int | None = None) -> GraphFileError:
        return self.text.error(line or self.line, f"not a readable {self.format} file: {cause}")

    def is_first_graph(self) -> bool:
        if self._graphs:
            self.network.doubt("there are several graphs, and only the first is read")
        self._graphs += 1
        return self._graphs == 1

    def declare(self, id: str, key: Key, owner: str) -> None:
        """Some programs use one id for both vertices and edges, and some a key of the wrong one."""
        for each, keys in self.keys.items():
            if owner in (each, "all") or id not in keys:
                keys[id] = key
        if key.type == "boolean" and owner != "node" and key.name in self.network.weights:
            self.network.weights[key.name].is_boolean = True

    def key(self, owner: str, id: str) -> Key:
        """One that is not declared is named by its id, as in Neo4j's files."""
        if (key := self.keys[owner].get(id)) is None:
            self._undeclared.add(id)
            if owner == "edge":
                self.network.edge_keys.add(id)
        return key or Key(id)

    def add_vertex(self, attributes: Attributes) -> int:
        if "id" not in attributes:
            raise self.unreadable("a node has no id")
        return self.network.positions[attributes["id"]]

    def add_edge(self, attributes: Attributes, word: str | None, is_arc: int) -> int:
        if word is not None:
            is_arc = self.network.direction(word, is_arc)
        try:
            return self.network.edge(attributes["source"], attributes["target"], is_arc)
        except KeyError as error:
            raise self.unreadable(f"an edge has no {error.args[0]}") from None

    def set_name(self, cell: str, subject: tuple[Key, int]) -> None:
        key, vertex = subject
        self.network.names[key.name][vertex] = canonical(cell, key.type)

    def default(self, _: Attributes, key: Key) -> Scope:
        """Visit the default of an attribute of edges."""
        if weights := self.network.weights.get(key.name):
            self.collect(weights.set_default, None)
        return SKIP

    def collect(self, on_text: Callable[[str, Any], None], subject: Any) -> None:
        """Pass on the text that comes before the next tag."""
        self._on_text, self.parser.CharacterDataHandler = (on_text, subject), self._pieces.append

    def _parse(self, data: bytes, has_keys: bool) -> None:
        parser = self.parser
        parser.StartElementHandler, parser.EndElementHandler = self._start_root, self._end
        for chunk in _chunks(data):
            parser.Parse(chunk)
        parser.Parse(b"", True)
        if not self._graphs:
            raise self.unreadable("it has no <graph>")
        if not has_keys and self._undeclared & self.keys["node"].keys():
            raise _StartAgain

    def _start_root(self, tag: str, attributes: Attributes) -> None:
        if tag.rpartition(":")[2] != self.format.lower():
            raise self.unreadable(f"its first element is {quote(tag)}")
        self._root, self.parser.StartElementHandler = (tag, attributes), self._start
        self._scopes.append((self.in_root, None))

    def _start(self, tag: str, attributes: Attributes) -> None:
        children, subject = self._scopes[-1]
        if self._on_text:
            self._deliver()
        visit = children.get(tag)
        if visit is None and children and ":" in tag:
            visit = children.get(self._unprefixed(tag, attributes))
        self._scopes.append(visit(attributes, subject) if visit else SKIP)

    def _end(self, _: str) -> None:
        if self._on_text:
            self._deliver()
        self._scopes.pop()

    def _deliver(self) -> None:
        assert self._on_text
        on_text, subject = self._on_text
        on_text("".join(self._pieces), subject)
        self._pieces.clear()
        self._on_text = self.parser.CharacterDataHandler = None

    def _unprefixed(self, tag: str, attributes: Attributes) -> str:
        """Return "node" for "g:node", but "*:node" if g is not the root's namespace.

        Namespaces are otherwise ignored, since files spell each version's in many ways.
        """
        root, bindings = self._root
        prefix, _, name = tag.rpartition(":")
        ours = bindings.get(f"xmlns:{root.rpartition(':')[0]}".removesuffix(":"))
        theirs = attributes.get(f"xmlns:{prefix}") or bindings.get(f"xmlns:{prefix}", ours)
        return name if theirs == ours else f"*:{name}"


def _chunks(data: bytes) -> Iterator[bytes]:
    """Yield the file under our own declaration, with its lines where they were."""
    start = _DECLARATION.match(data).end()  # type: ignore[union-attr]  # it may match nothing
    yield _STANDALONE + b"\n" * data.count(b"\n", 0, start)
    for at in range(start, len(data), _CHUNK_BYTES):
        progress.report("read elements", at, len(data))
        yield data[at : at + _CHUNK_BYTES]


def _mended(data: bytes) -> bytes:
    return _CONTROL.sub(_masked, _HALVES.sub(_joined, data))


def _joined(match: re.Match[bytes]) -> bytes:
    halves = (int(half[1:], 16) if half[:1] == b"x" else int(half) for half in match.groups())
    return struct.pack("<2H", *halves).decode("utf-16-le", "replace").encode()


def _masked(match: re.Match[bytes]) -> bytes:
    code = int(match[1]) if match[1] else int(match[2], 16) if match[2] else match[0][0]
    return chr(_CONTROLS[code]).encode() if code in _CONTROLS else match[0]
