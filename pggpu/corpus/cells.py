"""Python's values as lines of JSON and of CSV."""

import json
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def as_json(value: Any) -> bytes:
    try:
        text = _encode(value)
    except ValueError:
        text = _encode(_without_nan(value))
    return text.encode(errors="backslashreplace")  # which is JSON's escape for a lone surrogate


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_without_nan, value))
    if isinstance(value, float) and math.isinf(value):
        raise ValueError("JSON has no infinity")
    return None if value != value else value


class Layout(NamedTuple):
    """How a CSV file is written."""

    titles: list[str]
    delimiter: bytes
    ending: bytes
    is_quoted: bool = False  # TSV in which unquoted rows must be quoted, to suit the others

    def line(self, values: Iterable[Any]) -> bytes:
        # A line of one empty cell would be blank, and so no row.
        return (self.delimiter.join(map(self._cell, values)) or b'""') + self.ending

    def _cell(self, value: Any) -> bytes:
        if value is None:
            return b""
        cell = str(value).encode() if isinstance(value, str | float) else as_json(value)
        if cell.strip() and self.delimiter not in cell and not re.search(rb'["\r\n]', cell):
            return cell
        return b'"%s"' % cell.replace(b'"', b'""')
