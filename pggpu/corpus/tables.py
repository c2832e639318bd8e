"""Whole rows of each kind of input, as JSON lines, CSV or Arrow.

Rows that stay in their format are copied. The others go through Python's values, as records.
"""

import os
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar

import numpy as np

from pggpu.corpus.base import report
from pggpu.corpus.cells import Layout, as_json
from pggpu.corpus.delimited import Delimited
from pggpu.corpus.documents import Documents
from pggpu.corpus.json_lines import JsonLines
from pggpu.corpus.parquet import Parquet
from pggpu.corpus.shapes import Shape
from pggpu.errors import GraphFileError
from pggpu.support.arrays import Totals

T = TypeVar("T")
Chunks: TypeAlias = Generator[tuple[T, float | None], None, None]  # each with the share done
Records: TypeAlias = list[dict[str, Any]]

_CHUNK_BYTES = 1 << 22


class Table:
    """`titles` and `schema` refuse what cannot be converted, and may take a pass to find out."""

    name: str

    def titles(self) -> list[str]:
        raise NotImplementedError

    def records(self, wanted: Totals) -> Chunks[Records]:
        raise NotImplementedError

    def schema(self) -> Any:
        import pyarrow

        return pyarrow.schema(dict.fromkeys(self.titles(), pyarrow.string()))

    def as_json(self, wanted: Totals) -> Chunks[bytes]:
        for records, done in self.records(wanted):
            yield b"".join([as_json(record) + b"\n" for record in records]), done

    def as_csv(self, wanted: Totals, layout: Layout) -> Chunks[bytes]:
        for records, done in self.records(wanted):
            yield b"".join([layout.line(map(row.get, layout.titles)) for row in records]), done

    def as_arrow(self, wanted: Totals, schema: Any) -> Chunks[Any]:
        import pyarrow

        for records, done in self.records(wanted):
            columns = [
                pyarrow.array(
                    [row.get(field.name) for row in records], field.type, from_pandas=True
                )
                for field in schema
            ]
            yield pyarrow.table(columns, schema=schema), done

    def distinct(self, titles: list[str]) -> list[str]:
        for title, count in Counter(titles).items():
            if count > 1:
                raise ValueError(f"several columns are called {title!r}")
        return titles


class JsonTable(Table):
    def __init__(self, shard: JsonLines) -> None:
        self.shard, self.name = shard, shard.file.name

    def titles(self) -> list[str]:
        return list({title: None for _, _, record in self._survey() for title in record})

    def schema(self) -> Any:
        import pyarrow

        shape = Shape()
        for lines, start, record in self._survey():
            try:
                shape.add(record)
            except ValueError as error:
                cause = f"{error} before, and Parquet cannot hold both; write JSON lines"
                raise self.shard.error(lines, start, cause) from None
        return pyarrow.schema(shape.arrow_type() if shape.inner else [])

    def _survey(self) -> Iterator[tuple[Any, int, dict[str, Any]]]:
        rows = 0
        for lines in self.shard.lines(_CHUNK_BYTES, None):
            yield from ((lines, start, record) for start, record in self.shard.records(lines))
            report("finding the columns", lines.done, rows := rows + lines.num_rows)

    def records(self, wanted: Totals) -> Chunks[Records]:
        for lines in self.shard.lines(_CHUNK_BYTES, wanted):
            yield [record for _, record in self.shard.records(lines)], lines.done

    def as_json(self, wanted: Totals) -> Chunks[bytes]:
        for lines in self.shard.lines(_CHUNK_BYTES, wanted):
            yield _ended(lines.joined(), b"\n"), lines.done


class CsvTable(Table):
    """Every cell is a string, since a guess at its type would turn 007 into 7."""

    def __init__(self, shard: Delimited) -> None:
        self.shard, self.name, self.header = shard, shard.file.name, shard.header()

    def titles(self) -> list[str]:
        return self.distinct(self.header.titles) if self.header else []

    def _cells(self, wanted: Totals) -> Chunks[list[list[str]]]:
        for rows in self.shard.rows(_CHUNK_BYTES, wanted):
            yield [[cell.decode() for cell in row] for row in rows.cells()], rows.done

    def records(self, wanted: Totals) -> Chunks[Records]:
        titles = self.titles()
        for rows, done in self._cells(wanted):
            yield [dict(zip(titles, row, strict=True)) for row in rows], done

    def as_csv(self, wanted: Totals, layout: Layout) -> Chunks[bytes]:
        if self.header is None or self.header.titles != layout.titles:
            yield from super().as_csv(wanted, layout)
        elif self.header.delimiter != layout.delimiter or (
            layout.is_quoted and self.shard.quoting() is False
        ):
            for rows, done in self._cells(wanted):
                yield b"".join(map(layout.line, rows)), done
        else:
            for _, matches, done, _ in self.shard.rows(_CHUNK_BYTES, wanted):
                yield _ended(b"".join([match[0] for match in matches]), layout.ending), done


class ParquetTable(Table):
    def __init__(self, shard: Parquet) -> None:
        self.shard, self.name = shard, shard.file.name
        with shard.opened() as file:
            self.stored, metadata = file.schema_arrow, file.metadata
            self.codec = metadata.num_row_groups and metadata.row_group(0).column(0).compression

    def titles(self) -> list[str]:
        return self.distinct(self._printable().names)

    def schema(self) -> Any:
        return self.stored

    def _printable(self) -> Any:
        import pyarrow

        return pyarrow.schema(
            (field.name, _printable_type(field.type, field.name)) for field in self.stored
        )

    def _tables(self, wanted: Totals) -> Chunks[Any]:
        import pyarrow

        for batch, _, rows, done in self.shard.record_batches(_CHUNK_BYTES, wanted, None):
            if rows is not None and len(rows):
                yield pyarrow.Table.from_batches(_taken(batch, rows)), done

    def records(self, wanted: Totals) -> Chunks[Records]:
        schema = self._printable()
        for table, done in self._tables(wanted):
            yield table.cast(schema).to_pylist(), done

    def as_arrow(self, wanted: Totals, schema: Any) -> Chunks[Any]:
        import pyarrow

        for table, done in self._tables(wanted):
            if table.schema != schema:  # another shard has more columns, or wider ones
                found = dict(zip(table.column_names, table.columns, strict=True))
                columns = [found.get(name, pyarrow.nulls(len(table))) for name in schema.names]
                table = pyarrow.table(columns, schema.names).cast(schema)
            yield table, done


class DocumentTable(Table):
    def __init__(self, documents: Documents) -> None:
        self.documents, self.name = documents, documents.folder or os.curdir

    def titles(self) -> list[str]:
        for _, done in self.records(np.arange(self.documents.size)):
            report("checking the encoding", done, 0)
        return ["path", "text"]

    def records(self, wanted: Totals) -> Chunks[Records]:
        records, total = [], 0
        for row, done in self.documents.rows(wanted):
            text = self._text(row)
            records.append({"path": self.documents.names[row], "text": text})
            if (total := total + len(text) + 256) >= _CHUNK_BYTES:
                yield records, done
                records, total = [], 0
        yield records, 1.0

    def _text(self, row: int) -> str:
        data = self.documents.text(row)
        try:
            return data.decode()
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise GraphFileError(
                f"{self.documents.shown(row)}, line {line}: byte 0x{data[error.start]:02x} is not "
                "UTF-8, so a table cannot hold this text; write a folder"
            ) from None


def table_of(source: Any) -> Table:
    kinds: dict[type, Any] = {
        JsonLines: JsonTable,
        Delimited: CsvTable,
        Parquet: ParquetTable,
        Documents: DocumentTable,
    }
    return kinds[type(source)](source)


def _ended(lines: bytes, ending: bytes) -> bytes:
    """A file's last line may have no end, and the next file's first must not run into it."""
    return lines if not lines or lines.endswith((b"\n", ending)) else lines + ending


def _taken(batch: Any, rows: Totals) -> list[Any]:
    """Slices copy nothing and suit every type, but very many are slow to write."""
    import pyarrow

    firsts = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
    if len(firsts) > 32:
        indices = [None, pyarrow.py_buffer(rows)]  # pyarrow.array would import pandas
        with suppress(pyarrow.ArrowNotImplementedError):
            return [batch.take(pyarrow.Array.from_buffers(pyarrow.int64(), len(rows), indices))]
    counts = np.diff(firsts, append=len(rows))
    return list(map(batch.slice, rows[firsts].tolist(), counts.tolist()))


def _printable_type(kind: Any, name: str) -> Any:
    """Return the nearest type whose values JSON can hold."""
    import pyarrow as pa

    types = pa.types
    if types.is_dictionary(kind):
        return _printable_type(kind.value_type, name)
    if types.is_struct(kind):
        return pa.struct([(field.name, _printable_type(field.type, name)) for field in kind])
    if types.is_map(kind):
        return pa.map_(_printable_type(kind.key_type, name), _printable_type(kind.item_type, name))
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        return pa.large_list(_printable_type(kind.value_type, name))
    if types.is_floating(kind):
        return pa.float64()
    if types.is_null(kind) or types.is_boolean(kind) or types.is_integer(kind):
        return kind
    dated = types.is_timestamp(kind) or types.is_date(kind) or types.is_time(kind)
    if dated or types.is_decimal(kind) or str(kind) in ("string", "large_string", "string_view"):
        return pa.large_string()
    raise ValueError(f"column {name!r} holds {kind}, which only Parquet can")
