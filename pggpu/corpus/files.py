"""The bytes of one input, from a file that must not change or from a pipe."""

import codecs
import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from itertools import chain
from typing import NamedTuple

from pggpu.errors import GraphFileError
from pggpu.io.streams import changed, codec_of, decompressing, display_name, reading, stamp_of
from pggpu.io.text.lines import quote
from pggpu.support import progress
from pggpu.support.spilling import spilling

HEAD_BYTES = 1 << 16
UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
READ_ONCE = "texts that can be read only once"
_COPY_BYTES = 1 << 22
_MOST_TITLES = 30


class Block(NamedTuple):
    data: bytes
    done: float | None  # the share of the input that has been read, if that is known


def no_column(column: str, titles: Iterable[object]) -> str:
    names = list(map(quote, titles))
    listed = ", ".join(names[:_MOST_TITLES] + ["..."] * (len(names) > _MOST_TITLES))
    return f"there is no column {column!r}" + (f", only {listed}" if names else ", nor any other")


class Input:
    """`head` is the first bytes, decompressed."""

    name: str
    source: str  # the path that the bytes first came from
    head: bytes
    nbytes = 0  # as stored, where that is known

    def blocks(self, nbytes: int, span: range | None = None) -> Iterator[Block]:
        raise NotImplementedError

    def close(self) -> None:
        pass

    def error(self, line: int, cause: str) -> GraphFileError:
        return GraphFileError(f"{self.name}, line {line}: {cause}")

    def lines(self, nbytes: int, span: range | None = None) -> Iterator[Block]:
        """Yield whole lines in UTF-8, about `nbytes` at a time, with no byte-order mark."""
        held: list[bytes | memoryview] = []
        mark = codecs.BOM_UTF8
        for data, done in self._as_utf8(self.blocks(max(nbytes, 16), span)):
            data, mark = data.removeprefix(mark), b""
            if end := data.rfind(b"\n") + 1:
                whole, held = b"".join([*held, memoryview(data)[:end]]), []
                yield Block(whole, done)
            held.append(data[end:])
        if last := b"".join(held):
            yield Block(last, done)

    def _as_utf8(self, blocks: Iterator[Block]) -> Iterator[Block]:
        first = next(blocks, Block(b"", None))
        if not first.data.startswith(UTF16_MARKS):
            yield first
            del first
            yield from blocks
            return
        decoder = codecs.getincrementaldecoder("utf-16")()
        try:
            for data, done in chain([first], blocks):
                yield Block(decoder.decode(data).encode(), done)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            raise GraphFileError(f"{self.name}: broken UTF-16: {error.reason}") from None


class File(Input):
    def __init__(self, path: str, name: str | None = None) -> None:
        self.path, self.name = os.path.abspath(path), name or path  # a worker's folder may differ
        self.source, self.stamp = self.path, stamp_of(os.stat(path))
        self.nbytes = self.stamp[0]

    @property
    def head(self) -> bytes:  # type: ignore[override]
        with open(self.path, "rb") as raw:
            return decompressing(raw, self.name).read(HEAD_BYTES)

    def is_compressed(self) -> bool:
        with open(self.path, "rb") as raw:
            return codec_of(raw.read(16)) is not None

    def check(self) -> None:
        if stamp_of(os.stat(self.path)) != self.stamp:
            raise changed(self.name)

    def blocks(self, nbytes: int, span: range | None = None) -> Iterator[Block]:
        """Only a file that is not compressed can have a `span` of bytes."""
        self.check()
        with open(self.path, "rb") as raw:
            if span is None:
                for data in iter(partial(decompressing(raw, self.name).read, nbytes), b""):
                    yield Block(data, raw.tell() / max(self.nbytes, 1))
            else:
                raw.seek(span.start)
                while data := raw.read(min(nbytes, span.stop - raw.tell())):
                    yield Block(data, (raw.tell() - span.start) / len(span))
        self.check()


class Copy(File):
    """What another input held, decompressed into a temporary file."""

    def __init__(self, source: Input) -> None:
        self.folder = tempfile.TemporaryDirectory(prefix="pggpu-")
        path = os.path.join(self.folder.name, "copy")
        try:
            with open(path, "wb") as file:
                for block in source.blocks(_COPY_BYTES):
                    with spilling(READ_ONCE):
                        file.write(block.data)
                        file.flush()
                    progress.tally("bytes", file.tell())
        except BaseException:
            self.close()
            raise
        finally:
            source.close()
        super().__init__(path, source.name)
        self.source = source.source

    def close(self) -> None:
        self.folder.cleanup()


class Pipe(Input):
    def __init__(self, path: str) -> None:
        self.name, self.source, self.is_spent = display_name(path), path, False
        with ExitStack() as stack:
            self.stream = stack.enter_context(reading(path))
            self.head = self.stream.read(HEAD_BYTES)
            self.opened = stack.pop_all()

    def blocks(self, nbytes: int, span: range | None = None) -> Iterator[Block]:
        if self.is_spent:
            raise GraphFileError(f"{self.name} can be read only once")
        self.is_spent = True
        for data in chain([self.head], iter(partial(self.stream.read, nbytes), b"")):
            yield Block(data, None)

    def close(self) -> None:
        self.opened.close()
