"""The formats that rows are written in. Each writer settles its columns before it is run."""

import codecs
import re
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from itertools import chain
from typing import Any, BinaryIO, TypeVar

from pggpu.corpus.ahead import ahead
from pggpu.corpus.base import report
from pggpu.corpus.cells import Layout
from pggpu.corpus.documents import Documents
from pggpu.corpus.files import UTF16_MARKS
from pggpu.corpus.shards import Shards
from pggpu.corpus.tables import Chunks, CsvTable, JsonTable, Table, table_of
from pggpu.errors import GraphFileError, import_extra, warn
from pggpu.support.arrays import Totals

T = TypeVar("T")
Writer = Callable[[BinaryIO, Totals], None]

_ROW_GROUP_BYTES = 1 << 24
_CODECS = ("ZSTD", "GZIP", "BROTLI", "LZ4")  # which an output takes over from its input
_PARTITION = re.compile(r"(\w+)=([^/\\]*)[/\\]")  # as in year=2024/part-0.parquet


@contextmanager
def _converting(table: Table) -> Iterator[None]:
    try:
        yield
    except GraphFileError:
        raise
    except (ValueError, NotImplementedError) as error:
        cause = "a text has a lone surrogate" if isinstance(error, UnicodeEncodeError) else error
        raise GraphFileError(f"{table.name}: {cause}; write the input's own format") from error


class Rows:
    """The tables of a corpus, one below the other."""

    def __init__(self, corpus: Shards | Documents) -> None:
        sources: list[Any] = corpus.shards if isinstance(corpus, Shards) else [corpus]
        self.corpus, self.tables = corpus, list(map(table_of, sources))
        self.by_source = dict(zip(sources, self.tables, strict=True))
        keys = {found for table in self.tables for found in _PARTITION.findall(table.name)}
        if varying := [key for key, count in Counter(key for key, _ in keys).items() if count > 1]:
            warn(f"the output has no column {min(varying)!r}, which is only in the folders' names")

    def ask(self, question: Callable[[Table], T]) -> list[T]:
        answers = []
        for table in self.tables:
            with _converting(table):
                answers.append(question(table))
        return answers

    def chunks(
        self, wanted: Totals, convert: Callable[[Table, Totals], Chunks[T]]
    ) -> Generator[T, None, None]:
        def read(source: Any, rows: Any) -> Chunks[T]:
            with _converting(table := self.by_source[source]):
                yield from convert(table, rows)

        corpus = self.corpus
        chunks = corpus.visit(wanted, read) if isinstance(corpus, Shards) else read(corpus, wanted)
        with closing(ahead(chunks) if corpus.on_disk else chunks) as chunks:
            for chunk, done in chunks:
                yield chunk
                if done is not None:
                    report("writing", done, 0)


def json_writer(rows: Rows) -> Writer:
    rows.ask(lambda table: isinstance(table, JsonTable) or table.titles())

    def write(file: BinaryIO, wanted: Totals) -> None:
        with closing(rows.chunks(wanted, lambda table, some: table.as_json(some))) as chunks:
            for chunk in chunks:
                file.write(chunk)

    return write


def csv_writer(rows: Rows, format: str | None) -> Writer:
    """A CSV file keeps its header, its delimiter and its line ends, if the suffix allows that."""
    first = next((each for each in rows.tables if isinstance(each, CsvTable) and each.header), None)
    header = first and first.header
    if header and all(getattr(table, "header", None) == header for table in rows.tables):
        titles = header.titles  # which may then repeat
    else:
        titles = list(dict.fromkeys(chain.from_iterable(rows.ask(lambda table: table.titles()))))
    own = header.delimiter if header else b","
    delimiter = b"\t" if format == "tsv" else b"," if format and own == b"\t" else own
    ending = b"\r\n" if header and header.line.endswith(b"\r\n") else b"\n"
    layout = Layout(titles, delimiter, ending, _mixes_quoting(rows.tables, titles, delimiter))
    start = layout.line(titles) if titles else b""
    if header and (header.titles, header.delimiter) == (titles, delimiter):
        start = header.line.rstrip(b"\r\n") + ending
    if first and first.shard.file.head.startswith((codecs.BOM_UTF8, *UTF16_MARKS)):
        start = codecs.BOM_UTF8 + start  # without which Excel guesses another encoding

    def write(file: BinaryIO, wanted: Totals) -> None:
        file.write(start)
        with closing(rows.chunks(wanted, lambda table, some: table.as_csv(some, layout))) as chunks:
            for chunk in chunks:
                file.write(chunk)

    return write


def _mixes_quoting(tables: list[Table], titles: list[str], delimiter: bytes) -> bool:
    """Quoted and unquoted rows in one TSV file could not be read back either way."""
    if delimiter != b"\t" or len(tables) == 1:
        return False
    for table in tables:
        if not isinstance(table, CsvTable):
            return True
        if header := table.header:
            is_copied = (header.titles, header.delimiter) == (titles, delimiter)
            if not is_copied or table.shard.quoting():
                return True
    return False


def parquet_writer(rows: Rows) -> Writer:
    parquet = import_extra("pyarrow.parquet", extra="arrow", purpose="a Parquet file")
    import pyarrow

    schema, *others = rows.ask(lambda table: table.schema())
    for table, other in zip(rows.tables[1:], others, strict=True):
        try:
            if other != schema:
                schema = pyarrow.unify_schemas([schema, other], promote_options="permissive")
        except pyarrow.ArrowException as error:
            cause = f"its columns do not fit those of the files before it: {error}"
            raise GraphFileError(f"{table.name}: {cause}") from None
    codec = getattr(rows.tables[0], "codec", None)
    text = rows.corpus.shards[0].column if isinstance(rows.corpus, Shards) else "text"
    others = [name for name in schema.names if name != text]
    options = {
        "compression": codec if codec in _CODECS else "SNAPPY",
        "use_dictionary": others,  # no kept text repeats, and none is looked up by its order
        "write_statistics": others,
        "write_batch_size": 64,  # the fewest rows in a page, which a reader must hold whole
    }

    def write(file: BinaryIO, wanted: Totals) -> None:
        tables = rows.chunks(wanted, lambda table, some: table.as_arrow(some, schema))
        with closing(tables), parquet.ParquetWriter(file, schema, **options) as writer:
            for group in _row_groups(tables):
                writer.write_table(pyarrow.concat_tables(group))

    return write


def _row_groups(tables: Iterator[Any]) -> Iterator[list[Any]]:
    group, total = [], 0
    for table in tables:
        group.append(table)
        if (total := total + table.get_total_buffer_size()) >= _ROW_GROUP_BYTES:
            yield group
            group, total = [], 0
    if group:
        yield group
