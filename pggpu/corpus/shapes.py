"""The one Arrow type that holds many JSON values, and loses nothing of any.

Arrow's own guess rests on a sample, and turns booleans into numbers and strings into dates.
"""

from collections import defaultdict
from typing import Any

from pggpu.corpus.json_lines import kind_of


class Shape:
    """What the values at one place in the records have been so far."""

    def __init__(self) -> None:
        self.example: Any = None  # a float, if any number was one
        self.low = self.high = 0  # of the integers
        self.inner: defaultdict[str, Shape] = defaultdict(Shape)  # a list's items are under ""

    def add(self, value: Any, name: str = "") -> None:
        if value is None or value != value:
            return
        if type(value) is not type(self.example):
            if self.example is not None and kind_of(value) != kind_of(self.example):
                raise ValueError(f"{name!r} is {kind_of(value)}, but was {kind_of(self.example)}")
            self.example = self.example if type(self.example) is float else type(value)()
        if type(value) is dict:
            for key, item in value.items():
                self.inner[key].add(item, f"{name}.{key}" if name else key)
        elif type(value) is list:
            for item in value:
                self.inner[""].add(item, f"{name}[]")
        elif type(value) is int:
            self.low, self.high = min(self.low, value), max(self.high, value)

    def arrow_type(self, name: str = "") -> Any:
        import pyarrow as pa

        kind = type(self.example)
        if kind is list:
            return pa.list_(self.inner[""].arrow_type(f"{name}[]"))
        if kind is dict:
            if not self.inner:
                raise ValueError(f"{name!r} is always an empty object")
            prefix = f"{name}." if name else ""
            return pa.struct({key: at.arrow_type(prefix + key) for key, at in self.inner.items()})
        if kind is float and max(-self.low, self.high) <= 2**53:
            return pa.float64()
        if kind is int and -(2**63) <= self.low <= self.high < 2**63:
            return pa.int64()
        if kind is int and 0 <= self.low <= self.high < 2**64:
            return pa.uint64()
        if kind in (int, float):
            raise ValueError(f"no type holds every number in {name!r} exactly")
        return {bool: pa.bool_(), str: pa.string()}.get(kind, pa.null())
