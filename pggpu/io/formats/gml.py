"""GML: pairs of a key and a value, which is a number, a string or a list of pairs in brackets."""

import re
from collections.abc import Iterator

from pggpu.errors import GraphFileError
from pggpu.io.formats.attributed import NAME_KEYS, Network, canonical, unescaped
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text.lines import Text, quote
from pggpu.support import progress

_GAP = r"\s*+(?:#.*+\s*+)*+"
_KEY = r"[^\W\d][\w.:-]*+"
_WORD = r'[^\s\[\]"#]++'
START = re.compile(rf'(?:{_GAP}{_KEY}{_GAP}(?:"[^"]*+"|{_WORD}))*?{_GAP}graph{_GAP}\['.encode())
_LINE_BREAK = re.compile(r"[ \t\r]*\n[ \t]*")
_REAL = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_UNSAID = 2  # in place of an edge's direction, since the graph's may come after it


def _step_pattern(string: str) -> re.Pattern[str]:
    """Match a pair, a closing bracket, something out of place, or the end."""
    value = rf"\[|{string}|{_WORD}"
    return re.compile(rf"{_GAP}(?:({_KEY}){_GAP}({value})|(\]|{value}|\S)|\Z)")


_STANDARD = _step_pattern(r'"[^"]*+"')
_WITH_BACKSLASHES = _step_pattern(r'"(?:[^"\\]|\\[\s\S])*+"')


def read(text: Text, options: ReadOptions) -> FileEdges:
    try:
        network = _Reader(text, options, _STANDARD).read()
    except GraphFileError:
        if b'\\"' not in text.data:
            raise
        # The standard has no such escape, and its strings may end in a backslash.
        network = _Reader(text, options, _WITH_BACKSLASHES).read()
    return network.file_edges()


class _Cursor:
    """A place in the source, which only moves forwards."""

    def __init__(self, source: str) -> None:
        self.source, self.at, self._counted, self._line = source, 0, 0, 1

    def line(self) -> int:
        self._line += self.source.count("\n", self._counted, self.at)
        self._counted = self.at
        return self._line


class _Reader:
    def __init__(self, text: Text, options: ReadOptions, pattern: re.Pattern[str]) -> None:
        self._text, self._cursor = text, _Cursor(text.data.decode())
        self._network = Network(text, options, self._cursor.line)
        self._steps = pattern.finditer(self._cursor.source)
        self._has_backslashes = pattern is _WITH_BACKSLASHES
        self._declared: set[str] = set()
        self._awaited: dict[str, int] = {}  # ends that no node has yet, and the line of each

    def read(self) -> Network:
        graphs = 0
        for key, value in self._pairs(is_outermost=True):
            graphs += (is_graph := key == "graph" and value == "[")
            if is_graph and graphs == 1:
                self._graph()
                continue
            if is_graph:
                self._network.doubt("there are several graphs, and only the first is read")
            self._skip(value)
        if not graphs:
            raise self._unreadable("it has no 'graph ['")
        for id, line in self._awaited.items():
            if id not in self._declared:
                raise self._text.error(line, f"an edge ends at {quote(id)}, which is no node's id")
        return self._network

    def _graph(self) -> None:
        network, is_directed = self._network, 0
        for key, value in self._pairs():
            if value == "[" and key == "node":
                self._node()
            elif value == "[" and key == "edge":
                self._edge()
            elif not self._skip(value) and key == "directed":
                is_directed = network.direction(self._plain(value), False)
        network.is_arc = network.is_arc.replace(bytes([_UNSAID]), bytes([is_directed]))

    def _node(self) -> None:
        line = self._cursor.line()
        facts = {key: value for key, value in self._pairs() if not self._skip(value)}
        if (given := facts.get("id", facts.get("label"))) is None:
            raise self._unreadable("a node has no id", line)
        if (id := self._id(given)) in self._declared:
            raise self._text.error(line, f"two nodes have the id {quote(id)}")
        self._declared.add(id)
        vertex = self._network.positions[id]
        for key in facts.keys() & NAME_KEYS:
            self._network.names[key][vertex] = self._plain(facts[key])

    def _edge(self) -> None:
        network, line, facts = self._network, self._cursor.line(), {}
        edge = len(network.is_arc)
        for key, value in self._pairs():
            if key in network.weights:
                network.weights[key].add(value.strip('"'), edge)
            if not self._skip(value):
                facts[key] = value
        try:
            ends = self._id(facts.pop("source")), self._id(facts.pop("target"))
        except KeyError as error:
            raise self._unreadable(f"an edge has no {error.args[0]}", line) from None
        for id in ends:
            if id not in self._declared:
                self._awaited.setdefault(id, line)
        word = self._plain(facts["directed"]) if "directed" in facts else None
        network.edge(*ends, network.direction(word, _UNSAID))
        network.edge_keys.update(facts)
        if not edge & 0xFFFF:
            progress.report("read edges", self._cursor.at, len(self._cursor.source))

    def _pairs(self, is_outermost: bool = False) -> Iterator[tuple[str, str]]:
        """Yield up to the list's end. A value of "[" opens a list, which the caller must read."""
        value = "["
        for step in self._steps:
            previous, (key, value, other), self._cursor.at = value, step.groups(), step.end()
            if key:
                yield key, value
            elif other == (None if is_outermost else "]"):
                return
            elif not _ends_a_long_key(previous, other):
                raise self._misplaced(other)

    def _skip(self, value: str) -> bool:
        """Pass over a list, however deep, and return whether `value` opened one."""
        if value != "[":
            return False
        depth = 1
        while depth:
            step = next(self._steps)
            self._cursor.at, last = step.end(), step[2] or step[3]
            if last in (None, '"'):
                raise self._misplaced(last)
            depth += (last == "[") - (last == "]")
        return True

    def _id(self, value: str) -> str:
        if value in self._declared and value[0] != '"':
            return value
        plain = self._plain(value)
        return plain.removesuffix(".0") if _REAL.fullmatch(value) else plain

    def _plain(self, value: str) -> str:
        """Return a string's text, or a number in its usual spelling."""
        if value[0] == '"':
            inside = _LINE_BREAK.sub(" ", value[1:-1]) if "\n" in value else value[1:-1]
            inside = re.sub(r'\\(["\\])', r"\1", inside) if self._has_backslashes else inside
            return unescaped(inside)
        if not _REAL.fullmatch(value):
            return value
        return canonical(value, "int" if value.lstrip("+-").isdecimal() else "float")

    def _misplaced(self, found: str | None) -> GraphFileError:
        causes = {None: "it ends before a ']' that is due", '"': "a quote is never closed"}
        return self._unreadable(causes.get(found, f"{quote(found)} is not a key with its value"))

    def _unreadable(self, cause: str, line: int | None = None) -> GraphFileError:
        return self._text.error(line or self._cursor.line(), f"not a readable GML file: {cause}")


def _ends_a_long_key(previous: str | None, found: str | None) -> bool:
    """In a pair such as `Modularity Class "3"`, the key's second word has passed for its value."""
    is_word = previous is not None and previous[0].isalpha()
    return is_word and found is not None and found not in ("[", "]", '"')
