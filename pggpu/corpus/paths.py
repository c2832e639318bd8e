"""Which files some paths, patterns and folders stand for, and how each is read."""

import codecs
import glob
import os
from collections.abc import Iterator
from contextlib import ExitStack, suppress

from pggpu.corpus.base import Corpus
from pggpu.corpus.delimited import Delimited
from pggpu.corpus.documents import Documents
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


def open_paths(paths: list[str], column: str, again: bool) -> Corpus:
    if len(paths) == 1 and os.path.isdir(paths[0]) and paths != [STANDARD_STREAM]:
        folder, names = paths[0], sorted(_walk(paths[0]))
    else:
        folder, names = "", [name for path in paths for name in _expand(path)]
    if not names:
        raise GraphFileError(f"{', '.join(paths)}: the folder holds no files")
    files = [os.path.join(folder, name) for name in names if name in paths or not _is_marker(name)]
    if files == paths[:1] or (files and all(_is_table(path, column) for path in files)):
        return _open_shards(files, column, again)
    documents = Documents(folder, names)
    _question(documents)
    return documents


def _walk(folder: str, prefix: str = "") -> Iterator[str]:
    """Hidden files are passed over, and so are links to folders, which may form a circle."""
    with os.scandir(folder) as found:
        entries = [entry for entry in found if not entry.name.startswith(".")]
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            yield from _walk(entry.path, f"{prefix}{entry.name}/")
        elif entry.is_file():
            yield prefix + entry.name


def _expand(path: str) -> list[str]:
    if path != STANDARD_STREAM and os.path.isdir(path):
        return sorted(_walk(path, os.path.join(path, "")))
    if path == STANDARD_STREAM or os.path.exists(path):
        return [path]
    is_prose = len(path) > 1000 or "\n" in path or "\0" in path
    hint = "" if os.path.splitext(path)[1][1:].isalnum() else "; to give texts, pass a list of them"
    if is_prose or glob.escape(path) == path:
        raise GraphFileError(f"{quote(path) if is_prose else path}: no such file or folder{hint}")
    matches = glob.glob(path, recursive=True)
    if not (files := sorted({name for match in matches for name in _files_of(match)})):
        raise GraphFileError(f"{path}: no file matches this pattern{hint}")
    return files


def _files_of(match: str) -> list[str]:
    return _expand(match) if os.path.isdir(match) or os.path.isfile(match) else []


def _is_marker(name: str) -> bool:
    """Spark and its kin leave files such as _SUCCESS beside their shards."""
    return os.path.basename(name).startswith("_") and format_suffix(name) not in FORMATS


def is_pipe(path: str) -> bool:
    is_other = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return path == STANDARD_STREAM or is_other


def _is_table(path: str, column: str) -> bool:
    suffix = format_suffix(path)
    if suffix in FORMATS or is_pipe(path):
        return True
    if suffix == ".json":  # as often JSON lines as it is a document
        with suppress(GraphFileError):
            shard = JsonLines(File(path), column)
            for lines in shard.lines(1 << 12, None):
                for _, record in shard.records(lines):
                    return column in record
    return False


def _question(documents: Documents) -> None:
    """A README beside some shards should not quietly turn each shard into one text."""
    sizes = documents.stamps[:, 0]
    largest = int(sizes.argmax())
    if (suffix := format_suffix(documents.names[largest])) not in FORMATS:
        return
    tables = [format_suffix(name) in FORMATS for name in documents.names]
    if 2 * sizes[tables].sum() > sizes.sum():
        other = documents.shown(tables.index(False))
        warn(
            f"each file is read as one text, even {documents.shown(largest)}, since {other} is no "
            f"table; to read the tables' rows, give a pattern such as **/*{suffix}"
        )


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
