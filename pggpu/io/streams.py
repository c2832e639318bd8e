"""Bytes in and out: standard streams, compression, and writes that happen whole or not at all."""

import importlib
import io
import os
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, cast

from pggpu.backends import memory
from pggpu.errors import GraphFileError, import_extra
from pggpu.io.text.lines import printable
from pggpu.support import progress

FilePath: TypeAlias = str | os.PathLike[str]

STANDARD_STREAM = "-"
_CODECS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma", ".zst": "zstd", ".zstd": "zstd"}
_MAGIC = {
    "gzip": rb"\x1f\x8b",
    "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    "lzma": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}
_CHUNK_BYTES = 1 << 24


def _checked(path: FilePath) -> FilePath:
    if not isinstance(path, str | bytes | os.PathLike):
        is_table = hasattr(path, "columns")
        remedy = "; Graph.from_edges takes a table's columns" if is_table else ""
        raise TypeError(f"path must name a file, but is a {type(path).__name__}{remedy}")
    return path


def display_name(path: FilePath) -> str:
    return "standard input" if _checked(path) == STANDARD_STREAM else os.fspath(path)


def format_suffix(path: FilePath) -> str:
    """Return ".csv" for "edges.CSV.gz"."""
    name = Path(Path(_checked(path)).name.lower())
    return (Path(name.stem) if name.suffix in _CODECS else name).suffix


def is_compressed(path: FilePath) -> bool:
    """Whether `writing` would compress it."""
    return Path(path).suffix.lower() in _CODECS


def _codec(name: str) -> Any:
    if name != "zstd":
        return importlib.import_module(name)
    if sys.version_info >= (3, 14):
        return importlib.import_module("compression.zstd")
    return import_extra("backports.zstd", extra="zstd", purpose="a zstd file")


class _Decompressed(io.RawIOBase):
    def __init__(self, name: str, codec: str, file: BinaryIO) -> None:
        self._name, self._codec, self._file = name, codec, _codec(codec).open(file)

    def read(self, size: int = -1) -> bytes:
        try:
            return bytes(self._file.read(size))
        except MemoryError:
            raise
        except Exception as error:  # each codec has exceptions of its own
            raise GraphFileError(f"{self._name}: broken {self._codec} data: {error}") from error


class Rewound(io.RawIOBase):
    """A stream whose first bytes were taken already, since a pipe cannot seek."""

    def __init__(self, start: bytes, rest: BinaryIO) -> None:
        self._start, self._rest = start, rest

    def read(self, size: int = -1) -> bytes:
        head, self._start = self._start[:size], self._start[size:]
        return head + self._rest.read(size - len(head))


def codec_of(start: bytes) -> str | None:
    """Name the compression of a file that starts with these 16 bytes, if it has any."""
    return next((name for name, magic in _MAGIC.items() if re.match(magic, start)), None)


def decompressing(raw: BinaryIO, name: str) -> BinaryIO:
    start = raw.read(16)
    file, codec = cast(BinaryIO, Rewound(start, raw)), codec_of(start)
    return cast(BinaryIO, _Decompressed(name, codec, file)) if codec else file


@contextmanager
def reading(path: FilePath) -> Iterator[BinaryIO]:
    """Open a file or standard input for `read(size)`, decompressed if its first bytes say so."""
    with ExitStack() as stack:
        raw = sys.stdin.buffer if path == STANDARD_STREAM else stack.enter_context(open(path, "rb"))
        yield decompressing(raw, display_name(path))


def stamp_of(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, status.st_mtime_ns


def changed(name: str) -> GraphFileError:
    return GraphFileError(f"{name}: the file changed while it was being read")


def read_bytes(path: FilePath) -> bytes:
    with reading(path) as file:
        size = os.path.getsize(path) if isinstance(file, Rewound) and path != STANDARD_STREAM else 0
        return read_all(file, display_name(path), size)


def read_all(file: BinaryIO, name: str, size: int) -> bytes:
    capacity, data = memory.host_memory(), io.BytesIO()
    while True:
        memory.require(max(size, data.tell()), capacity, f"reading {name}", "this machine")
        chunk = file.read(_CHUNK_BYTES)
        if not chunk:
            return data.getvalue()
        data.write(chunk)
        if size:
            progress.report("loading", data.tell(), size)


@contextmanager
def within_memory(path: FilePath) -> Iterator[None]:
    """Name the file and the limit, where the host's memory runs out."""
    name, limit = display_name(path), memory.format_bytes(memory.host_memory())
    try:
        yield
    except MemoryError as error:
        if name in str(error) or str(error).startswith("cuda:"):
            raise
        raise MemoryError(
            f"reading {name} needs more than the {limit} of memory that this process may use; "
            "a stream reads it in parts"
        ) from error


@contextmanager
def _naming(path: FilePath, draft: str | None = None) -> Iterator[None]:
    """A full disk's error names no file, and that of a draft one which the caller never saw."""
    try:
        yield
    except OSError as error:
        if error.errno and error.filename in (None, draft):
            error.filename = os.fspath(path)
        raise


def draft_beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Write a file that takes the place of `path` only once it is complete and on disk."""
    if os.path.exists(_checked(path)) and not os.path.isfile(
        path
    ):  # a pipe or device cannot be replaced
        with _naming(path), open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    draft = draft_beside(target)
    try:
        with _naming(path, str(draft)):
            with open(draft, "xb") as file:
                if target.exists():
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)


class _Terminal(io.RawIOBase):
    """Standard output on a terminal, which must not obey control characters in labels."""

    def write(self, data: Any) -> int:
        text = bytes(data).decode(errors="backslashreplace")
        sys.stdout.buffer.write(printable(text, keep="\t\n").encode())
        return len(data)


@contextmanager
def writing(path: FilePath) -> Iterator[BinaryIO]:
    """Open standard output, or a replacement for `path` that is compressed as its suffix says."""
    if path == STANDARD_STREAM:
        yield cast(BinaryIO, _Terminal()) if sys.stdout.isatty() else sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    codec = _CODECS.get(Path(path).suffix.lower())
    with ExitStack() as stack:
        file = stack.enter_context(replacing(path))
        if codec == "gzip":  # level 9 takes several times as long; the draft's name stays out
            file = stack.enter_context(_codec(codec).GzipFile("", "wb", 6, file, mtime=0))
        elif codec:
            file = stack.enter_context(_codec(codec).open(file, "wb"))
        yield file


@contextmanager
def blaming(path: FilePath) -> Iterator[None]:
    """Report labels or weights that are refused as a fault of the file that held them."""
    try:
        yield
    except GraphFileError:
        raise
    except (TypeError, ValueError) as error:
        raise GraphFileError(f"{display_name(path)}: {error}") from None
