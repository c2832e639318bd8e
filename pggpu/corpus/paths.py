"""Which files some paths, patterns and folders stand for, and how each is read."""

import codecs
import glob
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from enum import Enum, auto

from pggpu.corpus.base import Corpus
from pggpu.corpus.delimited import Delimited
from pggpu.corpus.documents import Documents
from pggpu.corpus.doubts import has_table_suffix
from pggpu.corpus.files import UTF16_MARKS, Copy, File, Input, Pipe
from pggpu.corpus.json_lines import JsonLines
from pggpu.corpus.parquet import MAGIC, Parquet
from pggpu.corpus.shards import Shard, Shards
from pggpu.errors import GraphFileError, warn
from pggpu.io.streams import STANDARD_STREAM, format_suffix
from pggpu.io.text.lines import quote

FORMATS = {
    ".parquet": "parquet",
    ".pq": "parquet",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
}


class _Kind(Enum):
    TABLE = auto()
    EMPTY = auto()  # a .json file that suits tables and documents alike
    OBJECT = auto()  # one line of JSON without the column: a document, or a shard of one row
    ARRAY = auto()  # records with the column, but in one JSON array
    DOCUMENT = auto()


def open_paths(paths: list[str], column: str, again: bool) -> Corpus:
    skipped: list[str] = []
    if len(paths) == 1 and os.path.isdir(paths[0]) and paths != [STANDARD_STREAM]:
        folder, names = paths[0], sorted(_walk(paths[0], "", skipped))
    else:
        folder, names = "", [name for path in paths for name in _expand(path, skipped)]
    if not names:
        raise GraphFileError(f"{', '.join(paths)}: the folder holds no files")
    if not folder and names == paths[:1]:
        return _open_shards(names, column, again)
    given = set() if folder else set(paths)
    files = [os.path.join(folder, name) for name in names]
    kinds = [
        _Kind.TABLE if path in given and is_pipe(path) else _kind_of(path, column) for path in files
    ]
    shards = [
        (path, kind)
        for path, kind in zip(files, kinds, strict=True)
        if path in given or not _is_marker(path, kind)
    ]
    if [path for path, _ in shards] == paths[:1] or _are_tables({kind for _, kind in shards}):
        return _open_shards([path for path, _ in shards], column, again)
    documents = Documents(folder, names, sorted(set(skipped) - given))
    _question(documents, kinds, column)
    return documents


def _walk(folder: str, prefix: str, skipped: list[str]) -> Iterator[str]:
    """Hidden files are passed over, and so are links to folders, which may form a circle."""
    with os.scandir(folder) as found:
        entries = list(found)
    for entry in entries:
        is_shown = not entry.name.startswith(".")
        if is_shown and entry.is_dir(follow_symlinks=False):
            yield from _walk(entry.path, f"{prefix}{entry.name}/", skipped)
        elif is_shown and entry.is_file():
            yield prefix + entry.name
        else:
            skipped.append(entry.path)


def _expand(path: str, skipped: list[str]) -> list[str]:
    if path != STANDARD_STREAM and os.path.isdir(path):
        return sorted(_walk(path, os.path.join(path, ""), skipped))
    if path == STANDARD_STREAM or os.path.exists(path):
        return [path]
    is_prose = len(path) > 1000 or "\n" in path or "\0" in path
    hint = "" if os.path.splitext(path)[1][1:].isalnum() else "; to give texts, pass a list of them"
    if is_prose or glob.escape(path) == path:
        raise GraphFileError(f"{quote(path) if is_prose else path}: no such file or folder{hint}")
    matches = glob.glob(path, recursive=True)
    if not (files := sorted({name for match in matches for name in _files_of(match, skipped)})):
        raise GraphFileError(f"{path}: no file matches this pattern{hint}")
    return files


def _files_of(match: str, skipped: list[str]) -> list[str]:
    return _expand(match, skipped) if os.path.isdir(match) or os.path.isfile(match) else []


def _is_marker(path: str, kind: _Kind) -> bool:
    """Spark and its kin leave files such as _SUCCESS beside their shards."""
    return os.path.basename(path).startswith("_") and kind is not _Kind.TABLE


def is_pipe(path: str) -> bool:
    is_other = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return path == STANDARD_STREAM or is_other


def _kind_of(path: str, column: str) -> _Kind:
    if not has_table_suffix(path):
        return _Kind.DOCUMENT
    if format_suffix(path) != ".json":  # which is as often JSON lines as it is a document
        return _Kind.TABLE
    with suppress(GraphFileError):
        file = File(path)
        with suppress(GraphFileError):
            shard, kind = JsonLines(file, column), _Kind.EMPTY
            for lines in shard.lines(1 << 12, None):
                for _, record in shard.records(lines):
                    if column in record or kind is _Kind.OBJECT or lines.num_rows > 1:
                        return _Kind.TABLE  # no JSON document goes on after its object
                    kind = _Kind.OBJECT
            return kind
        if re.match(rb'(?s)\W*?\[\s*\{.*?"%s"\s*:' % re.escape(column.encode()), file.head):
            return _Kind.ARRAY
    return _Kind.DOCUMENT


def _are_tables(kinds: set[_Kind]) -> bool:
    """Beside a table, a lone object is a shard, and reading it will say what it lacks."""
    return kinds == {_Kind.EMPTY} or (
        _Kind.TABLE in kinds and kinds <= {_Kind.TABLE, _Kind.EMPTY, _Kind.OBJECT}
    )


def _question(documents: Documents, kinds: list[_Kind], column: str) -> None:
    """A README beside some shards should not quietly turn each shard into one text."""
    sizes = documents.stamps[:, 0]
    rows = [row for row, kind in enumerate(kinds) if kind not in (_Kind.DOCUMENT, _Kind.EMPTY)]
    others = [row for row, kind in enumerate(kinds) if kind is _Kind.DOCUMENT]
    if not rows or (len(rows) < len(others) and 2 * sizes[rows].sum() <= sizes.sum()):
        return
    largest = rows[int(sizes[rows].argmax())]
    name = documents.shown(largest)
    if kinds[largest] is _Kind.OBJECT:
        cause = f"it has no column {column!r}; to read rows, name a column that it has"
    elif kinds[largest] is _Kind.ARRAY:
        cause = "it is one JSON array; to read its rows, write it as JSON lines"
    else:
        other = documents.shown(others[0] if others else kinds.index(_Kind.ARRAY))
        suffix = name[name.lower().rindex(format_suffix(name)) :]
        cause = (
            f"{other} is no table; to read the tables' rows, give a pattern such as **/*{suffix}"
        )
    warn(f"each file is read as one text, even {name}, since {cause}")


def _open_shards(paths: list[str], column: str, again: bool) -> Shards:
    with ExitStack() as stack:
        shards = [_open_shard(path, column, again, stack) for path in paths]
        stack.pop_all()
    return Shards(shards)


def _open_shard(path: str, column: str, again: bool, stack: ExitStack) -> Shard:
    file: Input = Pipe(path) if is_pipe(path) else File(path)
    stack.callback(file.close)
    format = FORMATS.get(format_suffix(path)) or _format_of(file)
    is_plain = isinstance(file, File) and not file.is_compressed()
    if format in ("csv", "tsv") and isinstance(file, Pipe):  # TSV is read ahead for its quoting
        again |= format == "tsv" or b"\t" in file.head.lstrip(b" \r\n").partition(b"\n")[0]
    if (format == "parquet" and not is_plain) or (again and isinstance(file, Pipe)):
        file = Copy(file)
        stack.callback(file.close)
    if format == "parquet":
        assert isinstance(file, File)
        return Parquet(file, column)
    return JsonLines(file, column) if format == "jsonl" else Delimited(file, column)


def _format_of(file: Input) -> str:
    head = file.head
    if head.startswith(MAGIC):
        return "parquet"
    if head.startswith(UTF16_MARKS):
        head = head.decode("utf-16", "ignore").encode()
    if b"\0" in head:
        raise GraphFileError(f"{file.name}: this is not Parquet, JSON lines or CSV")
    start = head.removeprefix(codecs.BOM_UTF8).lstrip()
    is_json = not start or start.startswith(b"{") or format_suffix(file.name) == ".json"
    return "jsonl" if is_json else "csv"
