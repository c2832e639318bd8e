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

from pggpu import progress
from pggpu.backends import memory
from pggpu.errors import GraphFileError, import_extra
from pggpu.io.text import printable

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


def display_name(path: FilePath) -> str:
    return "standard input" if path == STANDARD_STREAM else os.fspath(path)


def format_suffix(path: FilePath) -> str:
    """Return ".csv" for "edges.CSV.gz"."""
    name = Path(Path(path).name.lower())
    return (Path(name.stem) if name.suffix in _CODECS else name).suffix


def _codec(name: str) -> Any:
    if name != "zstd":
        return importlib.import_module(name)
    if sys.version_info >= (3, 14):
        return importlib.import_module("compression.zstd")
    return import_extra("backports.zstd", extra="zstd", purpose="a zstd file")


def read_bytes(path: FilePath) -> bytes:
    """Return a file's contents, decompressed if its first bytes say so."""
    name = display_name(path)
    if path == STANDARD_STREAM:
        data = _read_all(sys.stdin.buffer, name, 0)
    else:
        with open(path, "rb") as file:
            data = _read_all(file, name, os.fstat(file.fileno()).st_size)
    for codec, magic in _MAGIC.items():
        if re.match(magic, data):
            with _codec(codec).open(io.BytesIO(data)) as file:
                try:
                    return _read_all(file, name, 0)
                except MemoryError:
                    raise
                except Exception as error:  # each codec has exceptions of its own
                    raise GraphFileError(f"{name}: broken {codec} data: {error}") from error
    return data


def _read_all(file: BinaryIO, name: str, size: int) -> bytes:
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
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Write a file that takes the place of `path` only once it is complete and on disk."""
    if os.path.exists(path) and not os.path.isfile(path):  # a pipe or device cannot be replaced
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")
    try:
        with open(draft, "xb") as file:
            if target.exists():
                shutil.copymode(target, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = os.fspath(path)
        raise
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
