"""CSV and TSV, with a header. A blank line is no row.

One regular expression matches a whole row. The csv module limits a field's length for the whole
process, and cannot give a row's bytes back.

Much TSV has no quoting, so a file whose fields start with quotes is tried both ways first.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from pggpu.corpus.base import Piece, Pieces
from pggpu.corpus.files import Block, no_column
from pggpu.corpus.packing import is_past, pack, within
from pggpu.corpus.shards import Shard
from pggpu.errors import GraphFileError, warn
from pggpu.io.streams import format_suffix
from pggpu.io.text.lines import quote
from pggpu.support.arrays import Totals

# Python 3.11.2 matches the unrolled form of this wrongly.
_QUOTED = rb'"(?:[^"]++|"")*+"'
_END = rb"(?:\r*\n|\r|\Z)"
_TRIAL_BYTES = 1 << 20
_BLANK_LINES = re.compile(rb"(?:[ \r\n]*[\r\n])?")


def _field(delimiter: bytes, is_quoted: bool) -> bytes:
    if not is_quoted:
        return rb"[^%s\r\n]*+" % re.escape(delimiter)
    return rb'(?:%s|(?!")[^%s\r\n]*+)' % (_QUOTED, re.escape(delimiter))


@cache
def _field_and_ending(delimiter: bytes, is_quoted: bool) -> re.Pattern[bytes]:
    return re.compile(
        b"(%s)(?:(%s)|%s)" % (_field(delimiter, is_quoted), re.escape(delimiter), _END)
    )


def unquote(field: bytes) -> bytes:
    return field[1:-1].replace(b'""', b'"') if field.startswith(b'"') else field


def split_row(
    data: bytes, at: int, delimiter: bytes, is_quoted: bool = True
) -> tuple[list[bytes], int, bool]:
    """Return a row's fields as they are written, where they stop, and whether that is its end."""
    fields, pattern = [], _field_and_ending(delimiter, is_quoted)
    while match := pattern.match(data, at):
        fields.append(match[1])
        at = match.end()
        if not match[2]:
            return fields, at, True
    return fields, at, False


class Header(NamedTuple):
    line: bytes
    delimiter: bytes
    titles: list[str]

    def row_pattern(self, column: int, is_quoted: bool) -> re.Pattern[bytes]:
        field, mark = _field(self.delimiter, is_quoted), re.escape(self.delimiter)
        before = b"(?:%s%s){%d}" % (field, mark, column)
        after = b"(?:%s%s){%d}" % (mark, field, len(self.titles) - column - 1)
        return re.compile(b"%s(%s)%s%s" % (before, field, after, _END))


class Rows(NamedTuple):
    header: Header
    matches: list[re.Match[bytes]]  # of whole rows; the one group is the text's field
    done: float | None
    is_quoted: bool

    def texts(self) -> list[bytes]:
        fields = [match[1] for match in self.matches]
        return list(map(unquote, fields)) if self.is_quoted else fields

    def cells(self) -> Iterator[list[bytes]]:
        for match in self.matches:
            fields = split_row(match[0], 0, self.header.delimiter, self.is_quoted)[0]
            yield list(map(unquote, fields)) if self.is_quoted else fields


class _Signs:
    """What the rows of a TSV file show, if its quotes are taken as quoting."""

    def __init__(self) -> None:
        self.bare = False  # a quote in a field that is not quoted, which no quoting writer leaves
        self.doubled = False
        self.joined: bytes | None = None  # the first field that spans lines

    def see(self, row: bytes) -> None:
        for field in split_row(row, 0, b"\t")[0] if b'"' in row else ():
            if not field.startswith(b'"'):
                self.bare |= b'"' in field
                continue
            self.doubled |= b'"' in field[1:-1]
            if self.joined is None and (b"\n" in field or b"\r" in field):
                self.joined = field


class Delimited(Shard):
    is_quoted: bool | None = None  # for TSV, once a field that starts with a quote has been met

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        for rows in self.rows(nbytes, wanted):
            yield Piece(pack(rows.texts()), rows.done)

    def rows(self, nbytes: int, wanted: Totals | None) -> Iterator[Rows]:
        first = 0
        for rows in self._all_rows(nbytes):
            chosen = within(wanted, first, len(rows.matches))
            first += len(rows.matches)
            if chosen is not None:
                rows = rows._replace(matches=[rows.matches[row] for row in chosen.tolist()])
            yield rows
            if is_past(wanted, first):
                return
        self.size = first

    def header(self) -> Header | None:
        """An empty file has none."""
        return next((rows.header for rows in self._all_rows(0)), None)

    def quoting(self) -> bool | None:
        """Return whether a TSV file is quoted, or None if both ways read it alike."""
        for _ in self._all_rows(_TRIAL_BYTES):
            if self.is_quoted is not None:
                break
        return self.is_quoted

    def _is_quoted(self, header: Header, data: bytes, at: int) -> bool:
        if header.delimiter != b"\t":
            return True
        if self.is_quoted is None and _starts_a_quote(data, at):
            self.is_quoted, doubt = self._try_both_ways(header)
            if doubt:
                warn(f"{self.file.name}: {doubt}")
        return self.is_quoted is not False

    def _try_both_ways(self, header: Header) -> tuple[bool, str | None]:
        """Return whether the file is quoted, and a warning if that is a guess."""
        plain = quoted = 0  # the bytes of the rows that each way reads
        fits_plain = fits_quoted = False
        with suppress(GraphFileError):
            for rows in self._all_rows(_TRIAL_BYTES, False):
                plain += sum(match.end() - match.start() for match in rows.matches)
            fits_plain = True
        signs, has_quoted_titles = _Signs(), _starts_a_quote(header.line, 0)
        with suppress(GraphFileError):
            for rows in self._all_rows(_TRIAL_BYTES, True):
                for match in rows.matches:
                    signs.see(match[0])
                    quoted += match.end() - match.start()
                if signs.bare if fits_plain else quoted > plain:
                    break
            else:
                fits_quoted = True
        field = signs.joined and quote(signs.joined.decode())
        if not fits_plain:  # if neither fits, the one that gets further names the true fault
            is_odd = quoted > plain and field and signs.bare
            doubt = f"{field} is read as one quoted field, though other fields have bare quotes"
            return quoted >= plain, doubt if is_odd else None
        if not fits_quoted:
            return False, None
        is_one_column = len(header.titles) == 1  # so any line at all is a whole row
        if not field or has_quoted_titles or (is_one_column and signs.doubled):
            return True, None
        advice = "name the file .csv" if is_one_column else "write the table as CSV or JSON lines"
        return False, (
            f"each line is read as a row, and its quotes as text, though {field} could be one "
            f"quoted field; if it is, {advice}"
        )

    def _all_rows(self, nbytes: int, trying: bool | None = None) -> Iterator[Rows]:
        blocks = self.file.lines(max(nbytes // 4, 1 << 16))  # a match outweighs a short row
        header, data, line = None, b"", 1
        while block := _take(blocks, len(data)):  # doubling, so a long field takes linear time
            self._check_encoding(block.data, line + data.count(b"\n") if data else line)
            data += block.data
            at = _past_blanks(data, 0)
            if header is None and at < len(data):
                header = self._find_header(data, at, line)
                at += len(header.line)
            if header:
                is_quoted = self._is_quoted(header, data, at) if trying is None else trying
                pattern = header.row_pattern(header.titles.index(self.column), is_quoted)
                matches, at = _match_rows(pattern, data, at)
                yield Rows(header, matches, block.done, is_quoted)
                if at < len(data) and (cause := _fault(header, data, at, is_quoted)):
                    raise self._error(data, at, line, cause)
            line, data = line + _count_lines(data, at), data[at:]
        if header and data:
            at = split_row(data, 0, header.delimiter)[1]
            raise self._error(data, at, line, "a quote is never closed")

    def _find_header(self, data: bytes, at: int, line: int) -> Header:
        """The delimiter is whichever makes the column one of the titles."""
        usual = b"\t" if format_suffix(self.file.name) in (".tsv", ".tab") else b","
        headers = []
        for delimiter in dict.fromkeys((usual, b",", b";", b"\t", b"|")):
            fields, stop, is_whole = split_row(data, at, delimiter)
            if is_whole:
                titles = [unquote(field).decode() for field in fields]
                if self.column not in titles and delimiter.decode() not in self.column:
                    titles = [title.strip() for title in titles]
                headers.append(Header(data[at:stop], delimiter, titles))
        if not headers:
            raise self._error(data, at, line, "the header's quotes do not match")
        header = max(headers, key=lambda each: (self.column in each.titles, len(each.titles)))
        if self.column not in header.titles:
            raise self._error(data, at, line, no_column(self.column, header.titles))
        if header.titles.count(self.column) > 1:
            raise self._error(data, at, line, f"several columns are called {self.column!r}")
        return header

    def _check_encoding(self, data: bytes, line: int) -> None:
        try:
            if not data.isascii():
                data.decode()
        except UnicodeDecodeError as error:
            cause = f"byte 0x{data[error.start]:02x} is not UTF-8; save the file as UTF-8"
            raise self._error(data, error.start, line, cause) from None

    def _error(self, data: bytes, at: int, first_line: int, cause: str) -> GraphFileError:
        return self.file.error(first_line + _count_lines(data, at), cause)


def _starts_a_quote(data: bytes, at: int) -> bool:
    """Whether any field of the TSV rows from `at` on starts with a quote."""
    starts = (b'\t"', b'\n"', b'\r"')
    return data.startswith(b'"', at) or any(data.find(start, at) >= 0 for start in starts)


def _take(blocks: Iterator[Block], least: int) -> Block | None:
    taken = []
    for block in blocks:
        taken.append(block.data)
        if (least := least - len(block.data)) <= 0:
            break
    return Block(b"".join(taken), block.done) if taken else None


def _count_lines(data: bytes, stop: int) -> int:
    return data.count(b"\n", 0, stop) or data.count(b"\r", 0, stop)


def _past_blanks(data: bytes, at: int) -> int:
    match = _BLANK_LINES.match(data, at)
    return match.end() if match else at


def _match_rows(
    pattern: re.Pattern[bytes], data: bytes, at: int
) -> tuple[list[re.Match[bytes]], int]:
    matches = []
    while at < len(data):
        if data[at] in b"\r\n " and (after := _past_blanks(data, at)) > at:
            at = after
        elif match := pattern.match(data, at):
            matches.append(match)
            at = match.end()
        else:
            break
    return matches, at


def _fault(header: Header, data: bytes, at: int, is_quoted: bool) -> str | None:
    """Say why no row matches here, unless a quote is open that the next block may close."""
    fields, stop, is_whole = split_row(data, at, header.delimiter, is_quoted)
    if is_whole:
        found = f"{len(fields)} field{'s' * (len(fields) != 1)}"
        return f"the row has {found}, but the header has {len(header.titles)}"
    if re.compile(_QUOTED).match(data, stop):
        return 'a quote is never closed, or text follows it; write a quote inside quotes as ""'
    return None
