"""What a spreadsheet leaves among its data: error values, and a row of totals."""

import re
from collections.abc import Iterator

from pggpu.io.text.fields import BLANKS
from pggpu.io.text.lines import QUOTATION, Text, quote
from pggpu.io.text.numbers import looks_like_amount

ERROR = re.compile(
    r"#(?:N/A|NV|NAME\?|(?:REF|VALUE|DIV/0|NUM|NULL|SPILL|CALC|WERT|BEZUG|ZAHL|VALEUR)!)"
)
_STARTS_WITH_ERROR = re.compile(rf"(?:\A|\n)[ \"]*({ERROR.pattern})(?!\w)".encode())
TOTAL = re.compile(r"(grand |sub)?totals?:?|sum:?|summe|gesamt|totale|totaal", re.IGNORECASE)
_TAIL_BYTES = 1 << 16


def refuse_errors(text: Text) -> None:
    """At the start of a line, one would pass for a comment."""
    last_mark = text.data.rfind(b"#")  # comments are mostly at the top
    if last_mark < 0 or not (broken := _STARTS_WITH_ERROR.search(text.data, 0, last_mark + 16)):
        return
    if text.quotes_names:
        starts = (each for each in _bare_errors(text) if text.data[each.start() - 1] in b"\n")
        broken = next(starts, None)
    if broken:
        line = text.data.count(b"\n", 0, broken.end()) + text.first_line
        raise text.error(line, f"the spreadsheet error {broken[1].decode()} is no vertex")


def errors_among(text: Text, names: list[str]) -> list[str]:
    errors = list(filter(ERROR.fullmatch, names)) if b"#" in text.data else []
    if errors and text.quotes_names:
        bare = {match[1].decode() for match in _bare_errors(text)}
        return [name for name in errors if name in bare]
    return errors


def _bare_errors(text: Text) -> Iterator[re.Match[bytes]]:
    found = re.finditer(QUOTATION + rf"|({ERROR.pattern})(?!\w)".encode(), text.data)
    return (match for match in found if match[1])


def _has_quoted_name(line: bytes) -> bool:
    """At its start, or as the end of one that began on an earlier line."""
    return line.startswith(b'"') or b'"' in re.sub(QUOTATION, b"", line)


def drop_totals(text: Text, delimiter: str | None) -> None:
    """Cut off a last row that holds only numbers and the word "total", and is unlike an edge."""
    if not text.is_last:
        return
    padding = (BLANKS[:4] + (delimiter or "")).encode()
    tail = text.data[-_TAIL_BYTES:]
    lines = tail.rstrip(padding).rsplit(b"\n", 1)
    above = lines[0].rstrip(padding).rpartition(b"\n")[2]
    if len(lines) < 2 or not above or (text.quotes_names and _has_quoted_name(lines[1])):
        return
    previous, last = (
        [cell.strip(BLANKS + '"') for cell in line.decode(errors="replace").split(delimiter)]
        for line in (above, lines[1])
    )
    words = [cell for cell in last if cell and not looks_like_amount(cell)]
    emptied = sum(bool(was) and not now for was, now in zip(previous, last, strict=False))
    if len(words) == 1 and TOTAL.fullmatch(words[0]):
        is_under_digits = "".join(previous[last.index(words[0]) :][:1])[:1].isdigit()
        is_total = emptied > 0 or len(last) < len(previous) or is_under_digits
    else:
        is_total = not words and emptied > 1 and not any(last[:2])
    if is_total:
        cut = len(text.data) - len(tail) + len(lines[0]) + 1
        line = text.data.count(b"\n", 0, cut) + text.first_line
        text.warn(line, f"{quote(' '.join(filter(None, last)))} is skipped as a row of totals")
        text.data = text.data[:cut]
