"""A text file in any encoding, as UTF-8 lines that can be named in messages."""

import codecs
import io
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from pggpu.errors import GraphFileError, warn

_MARKS = {  # UTF-32's first, since its little-endian mark starts with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_LONE_RETURN = re.compile(rb"\r(?![\r\n])")
QUOTATION = rb'(?<![^\s,;|])"(?:[^"]++|"")*+"'  # which starts a field, unlike the inches in 5"
# Spreadsheets quote nothing that they need not, or else the header too. So quotes straight below a
# bare header, as we write them, say that a field is a name whatever it looks like.
QUOTED_NAMES = re.compile(rb'(?:%%[^"\n]*\n)?[A-Za-z]\w*([\t ,])\w+(?:\1\w+)*\n%s\1' % QUOTATION)


class Position(NamedTuple):
    offset: int
    line: int


_DOUBLE_COLONS = re.compile(rb"[0-9]+(::[0-9.]+){2,}\r?\n")  # as in MovieLens's ratings.dat
START = Position(0, 1)


class Text:
    is_part = False  # of a large file
    is_last = True  # of the parts of its file

    def __init__(
        self, name: str, data: bytes, encoding: str | None = None, first_line: int = 1
    ) -> None:
        self.name, self.first_line = name, first_line
        self.data = self._to_utf8(data, encoding)
        self.quotes_names = bool(QUOTED_NAMES.match(self.data))
        if b"\r" in self.data:  # CR LF needs no change, as CR counts as a blank
            self.data = _with_line_feeds(self.data)
        if self.data.endswith((b"\x1a", b"\x1a\n", b"\x1a\r\n")):  # DOS's end-of-file mark
            self.data = self.data.rstrip(b"\x1a\r\n")
        self.has_double_colons = bool(_DOUBLE_COLONS.match(self.data))
        if self.has_double_colons:
            self.data = self.data.replace(b"::", b"\t")
        if (at := self.data.find(b"\0")) >= 0:
            line = self.data.count(b"\n", 0, at) + first_line
            raise self.error(line, "a NUL byte: this is not text, or not a format that pggpu reads")

    @property
    def next_line(self) -> int:
        import numpy as np  # which counts far quicker, but would slow `pggpu --help`

        return self.first_line + int(np.count_nonzero(np.frombuffer(self.data, np.uint8) == 10))

    def error(self, line: int, cause: str) -> GraphFileError:
        return GraphFileError(f"{self.name}, line {line}: {cause}")

    def warn(self, line: int, doubt: str) -> None:
        warn(f"{self.name}, line {line}: {doubt}")

    def lines(self, start: Position = START) -> Iterator[tuple[int, int, str]]:
        """Yield each line's offset, number and text."""
        stream, offset = io.BytesIO(self.data), start.offset
        stream.seek(offset)
        for number, line in enumerate(stream, start.line):
            yield offset, number, line.decode()
            offset += len(line)

    def _to_utf8(self, data: bytes, encoding: str | None) -> bytes:
        known = known_encoding(data, encoding)
        if not known and (data.isascii() or b"\0" in data):
            return data
        try:
            return data.decode(known or "utf-8").encode()
        except UnicodeDecodeError as error:
            before = data[: error.start].decode(known or "utf-8", "replace").encode()
            line = _with_line_feeds(before).count(b"\n") + self.first_line
            cause = f"byte 0x{data[error.start]:02x} is not {known or 'UTF-8'}"
        if known:
            raise self.error(line, cause)
        # Any single-byte code page keeps labels apart, so the graph is right even if names are not.
        self.warn(line, f"{cause}, so the file is read as Windows-1252; set encoding if it is not")
        try:
            return data.decode("cp1252").encode()
        except UnicodeDecodeError:
            return data.decode("latin-1").encode()


def _with_line_feeds(data: bytes) -> bytes:
    """Where line feeds end the lines, a carriage return in quotes is part of its field."""
    if b'"' not in data or b"\n" not in data:
        return _LONE_RETURN.sub(b"\n", data)
    if not _LONE_RETURN.search(data):
        return data
    return re.sub(b"(%s)|%s" % (QUOTATION, _LONE_RETURN.pattern), lambda m: m[1] or b"\n", data)


def known_encoding(data: bytes, encoding: str | None) -> str | None:
    if encoding is not None:
        try:
            b" ".decode(encoding, "ignore")
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}") from None
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    return marked or encoding or _unmarked_utf16(data)


def wide_encoding(data: bytes, encoding: str | None) -> str | None:
    """Return the file's encoding if its lines cannot be found without decoding it."""
    known = known_encoding(data, encoding)
    return known if known and b"\0" in "\n".encode(known) else None


def _unmarked_utf16(data: bytes) -> str | None:
    """Digits, delimiters and line ends put zeros in every other byte."""
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) <= min(len(data), 4096) // 16 + 4 * min(even, odd):
        return None
    return "utf-16-le" if odd > even else "utf-16-be"


def quote(value: object) -> str:
    """Show part of a file in a message: short, and with control characters escaped."""
    return repr(value[:57] + "..." if isinstance(value, str) and len(value) > 60 else value)


def printable(text: str, keep: str = "") -> str:
    """Escape whatever a terminal would obey instead of showing."""
    return "".join(
        c if c.isprintable() or c in keep else c.encode("unicode_escape").decode() for c in text
    )


def json_value(value: Any) -> Any:
    """JSON has no infinity, so null stands for it."""
    if isinstance(value, list):
        return [json_value(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
