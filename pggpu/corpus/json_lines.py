"""JSON lines: an object on each line. A blank line is no row."""

import codecs
import importlib.util
import json
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pggpu.corpus.arrow import texts_of
from pggpu.corpus.base import Piece, Pieces
from pggpu.corpus.files import UTF16_MARKS, File, Input, no_column
from pggpu.corpus.packing import is_past, join, pack, within
from pggpu.corpus.shards import Shard
from pggpu.errors import GraphFileError
from pggpu.support.arrays import Offsets, Totals
from pggpu.support.ragged import Texts

_ARROW_FROM = 1 << 18  # bytes: less is parsed in less time than pyarrow takes to import
_ARROW_LINE = 1 << 19  # it refuses much longer lines
_KINDS = {dict: "an object", list: "a list", bool: "a boolean", str: "a string", type(None): "null"}
_decode = json.JSONDecoder().raw_decode


class Lines(NamedTuple):
    """The lines of a block that are not blank, each with its line end."""

    data: bytes
    starts: Offsets
    stops: Offsets
    first_line: int  # the number of the block's first line
    done: float | None

    @property
    def num_rows(self) -> int:
        return len(self.starts)

    def chosen(self, rows: Totals | None) -> "Lines":
        if rows is None:
            return self
        return self._replace(starts=self.starts[rows], stops=self.stops[rows])

    def spans(self) -> Iterator[tuple[int, int]]:
        return zip(self.starts.tolist(), self.stops.tolist(), strict=True)

    def joined(self) -> bytes:
        if (self.stops - self.starts).sum() == len(self.data):
            return self.data
        return b"".join([self.data[start:stop] for start, stop in self.spans()])


class JsonLines(Shard):
    def __init__(self, file: Input, column: str, span: range | None = None) -> None:
        super().__init__(file, column)
        self.span, self.nbytes = span, file.nbytes if span is None else len(span)

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        for lines in self.lines(nbytes, wanted):
            yield Piece(self._by_arrow(lines) or self._by_python(lines), lines.done)

    def lines(self, nbytes: int, wanted: Totals | None) -> Iterator[Lines]:
        first, line = 0, 1
        for data, done in self.file.lines(nbytes, self.span):
            starts, stops, count = _find_lines(data)
            yield Lines(data, starts, stops, line, done).chosen(within(wanted, first, len(starts)))
            first, line = first + len(starts), line + count
            if is_past(wanted, first):
                return
        self.size = first

    def records(self, lines: Lines) -> Iterator[tuple[int, dict[str, Any]]]:
        """Yield each line's offset and object."""
        for start, stop in lines.spans():
            try:
                record = parse(lines.data[start:stop])
            except ValueError as error:
                raise self.error(lines, start, str(error)) from None
            yield start, record

    def error(self, lines: Lines, offset: int, cause: str) -> GraphFileError:
        line = lines.first_line + lines.data.count(b"\n", 0, offset)
        if self.span:  # a part learns where it lies only when it has to
            before = self.file.blocks(1 << 22, range(self.span.start))
            line += sum(block.data.count(b"\n") for block in before)
        return self.file.error(line, cause)

    def _by_python(self, lines: Lines) -> Texts:
        texts = []
        for start, record in self.records(lines):
            text = record.get(self.column)
            if type(text) is str:
                texts.append(text.encode("utf-8", "surrogatepass"))
            elif self.column not in record:
                raise self.error(lines, start, no_column(self.column, record))
            elif text is None or text != text:  # Python writes a missing value as NaN
                texts.append(b"")
            else:
                raise self.error(lines, start, f"{self.column!r} is {kind_of(text)}, not a text")
        return pack(texts)

    def _by_arrow(self, lines: Lines) -> Texts | None:
        """Several times faster. Whatever it might judge otherwise than Python is left to Python."""
        sizes, data = lines.stops - lines.starts, np.frombuffer(lines.data, np.uint8)
        if sizes.sum() < _ARROW_FROM or sizes.max() > _ARROW_LINE or not _has_arrow():
            return None
        if (data[lines.starts] != ord("{")).any():  # it would let an object span lines
            return None
        import pyarrow.json

        block, schema = lines.joined(), pyarrow.schema({self.column: pyarrow.large_string()})
        try:
            table = pyarrow.json.read_json(
                pyarrow.BufferReader(block),
                pyarrow.json.ReadOptions(use_threads=False, block_size=len(block) + 1),
                pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore"),
            )
            table.validate(full=True)
        except (pyarrow.ArrowException, OverflowError):
            return None
        if len(table) != lines.num_rows or table[0].null_count:  # which may be a missing column
            return None
        return join([each for chunk in table[0].chunks for each in texts_of(chunk, 2**62, None)])

    def split(self, nbytes: int) -> list[Shard]:
        file = self.file
        assert isinstance(file, File)
        if self.nbytes <= nbytes or file.is_compressed() or file.head.startswith(UTF16_MARKS):
            return [self]
        whole = self.span or range(file.nbytes)
        cuts = [whole.start]
        with open(file.path, "rb") as raw:
            while cuts[-1] < whole.stop:
                raw.seek(cuts[-1] + nbytes - 1)
                raw.readline()
                cuts.append(min(raw.tell(), whole.stop))
        return [JsonLines(file, self.column, range(*span)) for span in pairwise(cuts)]


def _has_arrow() -> bool:
    return importlib.util.find_spec("pyarrow") is not None


def kind_of(value: Any) -> str:
    return _KINDS.get(type(value), "a number")


def _find_lines(block: bytes) -> tuple[Offsets, Offsets, int]:
    """Return the bounds of the lines that are not blank, and the number of all lines."""
    data = np.frombuffer(block, np.uint8)
    stops = np.append(np.flatnonzero(data[:-1] == ord("\n")) + 1, len(data))
    starts = np.append(0, stops[:-1])
    is_row = data[starts] == ord("{")
    for line in np.flatnonzero(~is_row).tolist():
        content = block[starts[line] : stops[line]].removeprefix(codecs.BOM_UTF8)
        is_row[line] = bool(content.strip())
    return starts[is_row], stops[is_row], len(stops)


def parse(line: bytes) -> dict[str, Any]:
    """Return a line's object, or raise a ValueError that says why it has none."""
    try:
        text = line.decode().strip(" \t\r\n\ufeff")  # a mark lands mid-file when files are joined
        record, end = _decode(text)
    except UnicodeDecodeError as error:
        raise ValueError(f"byte 0x{line[error.start]:02x} is not UTF-8") from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        hint = "; each line must be one whole object" * (text in ("{", "[") or text[-1:] == ",")
        cause = error.msg.removesuffix(" at").removesuffix(" starting")
        raise ValueError(f"broken JSON at character {error.pos + 1}: {cause}{hint}") from None
    if type(record) is not dict:
        raise ValueError(f"each line must be an object, but this is {kind_of(record)}")
    if end < len(text):
        raise ValueError(f"broken JSON at character {end + 1}: more follows the object")
    return record
