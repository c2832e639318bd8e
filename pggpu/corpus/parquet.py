"""Parquet, a few pages at a time, however large its row groups are."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from pggpu.corpus.arrow import holds_texts, texts_of
from pggpu.corpus.base import Piece, Pieces
from pggpu.corpus.files import File, no_column
from pggpu.corpus.packing import MOST_TEXTS, is_empty, is_past, runs, within
from pggpu.corpus.shards import Shard
from pggpu.errors import GraphFileError, import_extra
from pggpu.support.arrays import Totals
from pggpu.support.ragged import offsets_of

MAGIC = b"PAR1"
_BUFFER_BYTES = 1 << 16
_FIRST_ROWS = 16


class Batch(NamedTuple):
    table: Any  # an Arrow record batch
    first_row: int  # in the file
    wanted: Totals | None
    done: float


class Parquet(Shard):
    file: File
    size: int

    def __init__(self, file: File, column: str) -> None:
        super().__init__(file, column)
        with self.opened() as parquet:
            schema, metadata = parquet.schema_arrow, parquet.metadata
            self._check_column(schema)
            leaf = [each.path for each in parquet.schema].index(column)
            groups = [metadata.row_group(group) for group in range(metadata.num_row_groups)]
        self.groups = range(len(groups))
        self.row_offsets = offsets_of(np, [group.num_rows for group in groups])
        sizes = [group.column(leaf).total_uncompressed_size for group in groups]
        self.byte_offsets = offsets_of(np, sizes)
        self.size, self.nbytes = int(self.row_offsets[-1]), int(self.byte_offsets[-1])

    def _check_column(self, schema: Any) -> None:
        if self.column not in schema.names:
            cause = no_column(self.column, schema.names)
        elif schema.names.count(self.column) > 1:
            cause = f"several columns are called {self.column!r}"
        elif not holds_texts(kind := schema.field(self.column).type):
            cause = f"column {self.column!r} holds {kind}, not texts"
        else:
            return
        raise GraphFileError(f"{self.file.name}: {cause}")

    @contextmanager
    def opened(self) -> Iterator[Any]:
        parquet = import_extra("pyarrow.parquet", extra="arrow", purpose="a Parquet file")
        import pyarrow

        self.file.check()
        try:
            with (
                pyarrow.OSFile(self.file.path) as source,
                parquet.ParquetFile(source, buffer_size=_BUFFER_BYTES, pre_buffer=False) as file,
            ):
                yield file
        except (MemoryError, PermissionError):
            raise
        except (pyarrow.ArrowException, OSError, UnicodeDecodeError) as error:
            self.file.check()
            cause = f"not a readable Parquet file: {str(error).strip()}"
            raise GraphFileError(f"{self.file.name}: {cause}") from error
        self.file.check()

    def read(self, nbytes: int, wanted: Totals | None) -> Pieces:
        for batch in self.record_batches(nbytes, wanted, [self.column]):
            array = batch.table.column(self.column)
            self._check_encoding(array, batch.first_row)
            for texts in texts_of(array, nbytes, batch.wanted):
                yield Piece(texts, batch.done)

    def record_batches(
        self, nbytes: int, wanted: Totals | None, columns: list[str] | None
    ) -> Iterator[Batch]:
        base = int(self.row_offsets[self.groups.start])
        with self.opened() as file:
            import pyarrow

            rows = _FIRST_ROWS
            for group in self.groups:
                at, stop = (int(row) - base for row in self.row_offsets[group : group + 2])
                if at == stop or is_empty(within(wanted, at, stop - at)):
                    continue
                stored = int(self.byte_offsets[group + 1] - self.byte_offsets[group])
                most = _rows_in(nbytes, stop - at, stored)
                for table in file.iter_batches(min(rows, most), [group], columns, False):
                    count = table.num_rows
                    done = (at + count) / self.size
                    yield Batch(table, base + at, within(wanted, at, count), done)
                    if is_empty(within(wanted, at := at + count, stop - at)):
                        break
                    # The metadata knows only a mean, and that of repeated texts is far too low.
                    rows = min(4 * rows, _rows_in(nbytes, count, table.get_total_buffer_size()))
                    file.reader.set_batch_size(min(rows, most))
                    pyarrow.default_memory_pool().release_unused()  # or it keeps outgrown pages
                if is_past(wanted, stop):
                    return

    def _check_encoding(self, array: Any, first_row: int) -> None:
        try:
            array.validate(full=True)
        except ValueError:
            for row, text in enumerate(array.cast("large_binary").to_pylist(), first_row + 1):
                try:
                    (text or b"").decode()
                except UnicodeDecodeError as error:
                    cause = f"byte 0x{text[error.start]:02x} is not UTF-8"
                    raise GraphFileError(f"{self.file.name}, row {row}: {cause}") from None

    def split(self, nbytes: int) -> list[Shard]:
        first = self.groups.start
        offsets = self.byte_offsets[first : self.groups.stop + 1]
        return [self._of_groups(first + a, first + b) for a, b in runs(offsets, nbytes)]

    def _of_groups(self, start: int, stop: int) -> "Parquet":
        part = copy.copy(self)
        part.groups = range(start, stop)
        part.size = int(self.row_offsets[stop] - self.row_offsets[start])
        part.nbytes = int(self.byte_offsets[stop] - self.byte_offsets[start])
        return part


def _rows_in(nbytes: int, rows: int, their_bytes: int) -> int:
    """Aim a little low, so that few batches must be cut."""
    return min(max(3 * nbytes * rows // (4 * their_bytes + 1), 1), MOST_TEXTS)
