"""Cutting a stream of text between its lines, and not inside quotes."""

import codecs
import re
from collections.abc import Iterable, Iterator
from typing import BinaryIO

from pggpu.errors import GraphFileError
from pggpu.io.text.lines import QUOTATION, wide_encoding

_AHEAD_BYTES = 1 << 16  # the least that the last cut has, so that its last rows are together
_LONGEST_CUTS = 4  # of the usual size, for a line or a quotation to end in
_WHOLE_ROWS = re.compile(rb'(?:(?:[^"\n]++|%s|(?<=[^\s,;|])")*+\n)*+' % QUOTATION)


class CannotCut(GraphFileError):
    """Its message lacks the place, which is after the last cut."""


def cut_lines(
    file: BinaryIO, sizes: Iterable[int], encoding: str | None
) -> Iterator[tuple[bytes, bool]]:
    """Yield cuts of about these sizes, and whether each is the last. Wide text becomes UTF-8."""
    pending, ahead, decoder = b"", b"", None
    for number, size in enumerate(sizes):
        data = ahead + file.read(size - len(ahead))
        ahead = file.read(wanted := min(size // 8 + 1, _AHEAD_BYTES))
        if is_last := len(ahead) < wanted:
            data += ahead
        if number == 0 and (wide := wide_encoding(data, encoding)):
            decoder = codecs.getincrementaldecoder(wide)()
        try:
            pending += decoder.decode(data, is_last).encode() if decoder else data
        except UnicodeError as error:
            raise CannotCut(str(error)) from None
        cut = (
            len(pending) if is_last else pending.rfind(b"\n") + 1 or pending.rfind(b"\r", 0, -1) + 1
        )
        if not is_last and b'"' in pending and pending.count(b'"', 0, cut) % 2:
            cut = next(_WHOLE_ROWS.finditer(pending)).end() if b"\n" in pending else cut
        if cut:
            yield pending[:cut], is_last
        elif len(pending) > _LONGEST_CUTS * size:
            raise CannotCut("the line, or a quotation in it, never ends")
        if is_last:
            return
        pending = pending[cut:]
