"""Writing the rows of a corpus that are kept, with all their columns, whole or not at all."""

import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress

import numpy as np

from pggpu.backends import to_numpy
from pggpu.corpus.base import Corpus
from pggpu.corpus.documents import Documents
from pggpu.corpus.folders import check_new_folder, copy_documents
from pggpu.corpus.outputs import Rows, csv_writer, json_writer, parquet_writer
from pggpu.corpus.paths import FORMATS, is_pipe
from pggpu.corpus.shards import Shards
from pggpu.corpus.tables import CsvTable
from pggpu.errors import warn
from pggpu.io.streams import STANDARD_STREAM, FilePath, format_suffix, writing
from pggpu.support.arrays import Array, Totals

_BEYOND = 1 << 61  # wanting this row reads a corpus to its end, and so counts it


def kept_writer(corpus: Corpus, path: FilePath) -> Callable[[Array], None]:
    """Refuse now whatever can be foreseen, and return the function that writes the rows where
    `keep` is true, in the format that the suffix names."""
    path = os.fspath(path)
    if not isinstance(corpus, Shards | Documents):
        raise TypeError("only texts from files have rows to write; select from these with `keep`")
    suffix = "" if path.endswith(("/", os.sep)) else format_suffix(path)
    format = "jsonl" if suffix == ".json" else FORMATS.get(suffix)
    is_stream = is_pipe(path)
    if isinstance(corpus, Documents) and not (suffix or is_stream):
        check_new_folder(path)
        if skipped := corpus.skipped:
            more = f" and {len(skipped) - 1:,} more" * (len(skipped) > 1)
            warn(f"hidden files and links to folders are left out of {path}: {skipped[0]}{more}")
        return lambda keep: copy_documents(corpus, _kept_rows(corpus, keep), path)
    if not (format or is_stream):
        folders = ", or end a folder's name with /" * isinstance(corpus, Documents)
        raise ValueError(f"{path}: rows are written as .parquet, .jsonl, .csv or .tsv{folders}")
    sources = sources_of(corpus)
    if isinstance(corpus, Documents) or not all(_is_among([each], path) for each in sources):
        check_spares(sources, path, "the kept rows of all files would replace the texts")
    check_writable(path)
    rows = Rows(corpus)
    if format == "parquet":
        write = parquet_writer(rows)
    elif format in ("csv", "tsv") or (not format and isinstance(rows.tables[0], CsvTable)):
        write = csv_writer(rows, format)
    else:
        write = json_writer(rows)

    def write_file(keep: Array) -> None:
        wanted = _kept_rows(corpus, keep)
        with writing(path) as file:
            write(file, wanted)
            _kept_rows(corpus, keep)  # by now the corpus knows its size

    return write_file


def sources_of(corpus: Corpus) -> list[str]:
    """Return the paths that folders and patterns came to, with "-" for standard input."""
    if isinstance(corpus, Documents):
        return [os.path.join(corpus.root, name) for name in corpus.names]
    return [shard.file.source for shard in corpus.shards] if isinstance(corpus, Shards) else []


def _is_among(sources: Iterable[str], path: str) -> bool:
    """Whether the file at `path` is one of these, under whatever name."""
    if path == STANDARD_STREAM or not os.path.isfile(path):
        return False
    target = os.stat(path)
    for source in sources:
        with suppress(OSError, ValueError):  # standard input may be no file
            status = os.stat(sys.stdin.fileno() if source == STANDARD_STREAM else source)
            if os.path.samestat(status, target):
                return True
    return False


def check_spares(sources: Iterable[str], path: str, harm: str) -> None:
    if _is_among(sources, path):
        raise ValueError(f"{harm} in {path}, which is an input: write to another file")


class _Rehearsal(Exception):
    pass


def check_writable(path: str) -> None:
    """Start to write, and give up."""
    if not is_pipe(path):
        with suppress(_Rehearsal), writing(path):
            raise _Rehearsal


def _kept_rows(corpus: Corpus, keep: Array) -> Totals:
    keep = to_numpy(keep)
    if keep.dtype != bool or keep.ndim != 1 or corpus.size not in (None, len(keep)):
        each = "row" if corpus.size is None else f"of the {corpus.size:,} rows"
        raise ValueError(f"keep must have a flag for each {each}, not {keep.size:,} {keep.dtype}")
    rows = np.flatnonzero(keep)
    return np.append(rows, _BEYOND) if corpus.size is None else rows
