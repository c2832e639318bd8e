"""What a column holds, to judge by its title and its first values."""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby, pairwise

from pggpu.io.options import Column
from pggpu.io.text import titles
from pggpu.io.text.lines import quote
from pggpu.io.text.numbers import DIGITS, as_integers, looks_like_amount, looks_numeric

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}"
    r"|[A-Za-z]{3,9}\.? \d\d?, \d{4})([T ].*)?|\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?"
)
# Seconds, or thousandths of them and so on, from 1995 to 2033; or a date such as 20240131.
_STAMP = re.compile(r"([89]|1\d)\d{8}(\.\d+|(\d{3}){0,3})|(19|20)\d\d(0\d|1[0-2])[0-3]\d")
_FRACTION = re.compile(r".*[.,]\d*[1-9]\d*")
_CLOCK = re.compile(r"(\d+ days?,? )?\d+:\d\d(:\d\d(\.\d+)?)?")
_MAGNITUDE = re.compile(r"[0-9]+([.,][0-9]+)?")
_YEAR_OR_LONG = re.compile(r"(19|20)\d\d|\d{8,}(\.\d*)?")


class Sampled:
    """A column's title, which may be empty, and its first values."""

    def __init__(self, number: int, title: str, cells: Sequence[str]) -> None:
        self.number, self.title, self.cells = number, title, [cell for cell in cells if cell]
        self.values = set(self.cells)

    def __str__(self) -> str:
        return quote(self.title) if self.title else f"column {self.number}"

    @property
    def option(self) -> Column:
        """What a caller passes to choose it."""
        return self.title or self.number

    def _mostly(self, test: Callable[[str], object], share: float) -> bool:
        passed = sum(map(bool, map(test, self.cells)))
        return bool(self.cells) and passed >= share * len(self.cells)

    @cached_property
    def is_numeric(self) -> bool:
        return self._mostly(looks_like_amount, 0.5)

    @cached_property
    def is_time(self) -> bool:
        if self._mostly(_DATE.fullmatch, 0.9):
            return True
        is_titled = titles.names_time(self.title) and not titles.is_identifier(self.title)
        return is_titled and not self.is_duration

    @cached_property
    def is_duration(self) -> bool:
        """Numbers under a title that speaks of time, but which say how long or how much."""
        if not (titles.names_time(self.title) and self.is_numeric):
            return False
        if not titles.may_name_span(self.title):
            return titles.names_span(self.title) and not self._mostly(_STAMP.fullmatch, 0.5)
        found = filter(None, map(_MAGNITUDE.search, self.cells))
        sizes = [float(match[0].replace(",", ".")) for match in found]
        is_log = sizes == sorted(sizes) or (len(sizes) > 8 and sizes[::-1] == sorted(sizes))
        return not (is_log or self._mostly(_YEAR_OR_LONG.fullmatch, 0.5))

    @property
    def has_unread_numbers(self) -> bool:
        """Such as "5 km" or "0:45", which only a person reads as amounts."""
        if self._mostly(_CLOCK.fullmatch, 0.9):
            return titles.names_amount(self.title) or titles.names_span(self.title)
        return not (self.is_numeric or self.is_time) and self._mostly(re.compile(r"\d").match, 0.9)

    @property
    def may_be_time(self) -> bool:
        are_stamps = bool(self.cells) and all(map(_STAMP.fullmatch, self.cells))
        return are_stamps and not titles.names_amount(self.title)

    @property
    def is_distinct(self) -> bool:
        return len(self.values) == len(self.cells)

    @property
    def is_row_id(self) -> bool:
        return titles.names_rows(self.title) and self.is_distinct

    @property
    def rises(self) -> bool:
        """As row numbers do, and the stamps of a log."""
        numbers = as_integers(self.cells) or []
        return len(numbers) > 2 and all(
            a + (not self.may_be_time) <= b for a, b in pairwise(numbers)
        )

    @cached_property
    def is_amount(self) -> bool:
        if titles.names_amount(self.title) or titles.names_span(self.title) or self.is_duration:
            return self._mostly(re.compile(r"\d").search, 0.5)
        odd = (cell for cell in self.values if not DIGITS.fullmatch(cell))
        is_broken = any(_FRACTION.fullmatch(cell) or not looks_numeric(cell) for cell in odd)
        return (
            self._mostly(looks_like_amount, 1)
            and is_broken
            and not titles.is_identifier(self.title)
        )

    @property
    def is_category(self) -> bool:
        """A few words that keep coming back, unlike the sources of a sorted list."""
        if len(self.values) > 8:
            return False
        runs = sum(1 for _ in groupby(self.cells))
        return len(self.values) <= runs / 4 and not self.is_numeric

    @property
    def may_be_end(self) -> bool:
        return not (
            self.is_time or self.is_row_id or self.is_amount or titles.names_trait(self.title)
        )

    @property
    def may_be_weight(self) -> bool:
        is_code = titles.is_identifier(self.title) and titles.words_of(self.title)[-1][:3] != "num"
        is_other = self.is_time or is_code or self.is_row_id or titles.names_trait(self.title)
        return self.is_numeric and (
            (titles.names_amount(self.title) and not self.is_time) or not is_other
        )

    def overlap(self, other: "Sampled") -> float:
        return len(self.values & other.values) / max(len(self.values | other.values), 1)
