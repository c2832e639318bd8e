"""Which columns of a table hold the ends of the edges and their weights.

Titles and values are weighed together. Row ids, times, amounts and traits are no ends, and the two
ends share their values. Where another reading stays plausible, a warning gives its option.
"""

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from pggpu.io.options import Column, ReadOptions
from pggpu.io.text import titles
from pggpu.io.text.lines import quote
from pggpu.io.text.numbers import DIGITS, as_integers, looks_like_amount, looks_numeric

SAMPLE_ROWS = 400

_DATE = re.compile(
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d\d(\d\d)?|\d\d?[- ][A-Za-z]{3,9}[- ]\d{2,4}"
    r"|[A-Za-z]{3,9}\.? \d\d?, \d{4})([T ].*)?|\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?"
)
# Seconds, or thousandths of them and so on, from 1995 to 2033; or a date such as 20240131.
_STAMP = re.compile(r"([89]|1\d)\d{8}(\.\d+|(\d{3}){0,3})|(19|20)\d\d(0\d|1[0-2])[0-3]\d")
_FRACTION = re.compile(r".*[.,]\d*[1-9]\d*")
_MOST_RIVALS = 24  # columns, of which every two are compared
_CLEAR_OVERLAP = 0.2


class ColumnError(ValueError):
    """Readers add the file and line."""


class Chosen(NamedTuple):
    source: int
    target: int
    weight: int | None


class Sampled:
    """A column's title, which may be empty, and its first values."""

    def __init__(self, number: int, title: str, cells: Sequence[str]) -> None:
        self.number, self.title, self.cells = number, title, [cell for cell in cells if cell]
        self.values = set(self.cells)

    def __str__(self) -> str:
        return quote(self.title) if self.title else f"column {self.number}"

    def _mostly(self, test: Callable[[str], object], share: float) -> bool:
        return bool(self.cells) and sum(bool(test(c)) for c in self.cells) >= share * len(
            self.cells
        )

    @cached_property
    def is_numeric(self) -> bool:
        return self._mostly(looks_like_amount, 0.5)

    @cached_property
    def is_time(self) -> bool:
        if self._mostly(_DATE.fullmatch, 0.9):
            return True
        return titles.names_time(self.title) and not titles.is_identifier(self.title)

    @property
    def may_be_time(self) -> bool:
        return self._mostly(_STAMP.fullmatch, 1) and not titles.names_amount(self.title)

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
        if titles.names_amount(self.title):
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
        runs = sum(1 for _ in groupby(self.cells))
        return not self.is_numeric and len(self.values) <= min(8, runs / 4)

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


Pair = tuple[Sampled, Sampled]


def choose_columns(
    names: Sequence[str],
    usable: Sequence[int],
    cells_of: Callable[[int], Sequence[str]],
    options: ReadOptions,
    warn: Callable[[str], None],
) -> Chosen:
    """Choose among the `usable` columns, those that hold data. With no header `names` is empty."""
    columns = [Sampled(i, names[i] if i < len(names) else "", cells_of(i)) for i in usable]
    if options.columns:
        source, target = (_find(column, names, usable) for column in options.columns)
    elif (ends := titles.named_ends(names)) and not _are_times(ends, columns):
        source, target = ends
    elif len(usable) < 2:
        raise ColumnError("an edge needs two columns, and there is only one")
    else:
        source, target = (column.number for column in _choose_ends(names, columns, warn))

    weight = None
    if options.weight_column is not None:
        weight = _find(options.weight_column, names, usable)
    elif options.weights is not False:
        weight = _choose_weight(columns, {source, target}, bool(options.weights), warn)
        if options.weights and weight is None:
            raise ColumnError("weights were asked for, but no column holds them")
    if len({source, target, weight}) < 3:
        raise ColumnError("the source, target and weight must be different columns")
    return Chosen(source, target, weight)


def _are_times(ends: tuple[int, int], columns: list[Sampled]) -> bool:
    """As under start and end, beside the real ends."""
    return len(columns) > 3 and all(c.is_time for c in columns if c.number in ends)


def _choose_ends(names: Sequence[str], columns: list[Sampled], warn: Callable[[str], None]) -> Pair:
    leading = columns[0], columns[1]
    likely = {column.number: column for column in columns if column.may_be_end}
    pairs = [*titles.paired_ends(names), *filter(None, [titles.numbered_ends(names)])]
    titled = [(likely[i], likely[j]) for i, j in pairs if i in likely and j in likely]
    candidates = list(likely.values())[:_MOST_RIVALS]
    titled = titled or [
        p for p in combinations(candidates, 2) if titles.are_two_kinds(p[0].title, p[1].title)
    ]

    def doubt(taken: Pair, other: Pair) -> Pair:
        option = ",".join(column.title or str(column.number) for column in other)
        warn(
            f"{taken[0]} and {taken[1]} are read as the ends; "
            f"for {other[0]} and {other[1]}, set columns to {quote(option)}"
        )
        return taken

    if len(columns) == 2:
        return titled[0] if titled else leading
    if titled:
        taken = next((pair for pair in titled if set(pair) == set(leading)), None)
        ranked = sorted(titled, key=lambda pair: -len(pair[0].values | pair[1].values))
        return taken or (doubt(ranked[0], ranked[1]) if len(ranked) > 1 else ranked[0])
    if len(candidates) >= 2 and (
        len(candidates) > 2 or candidates[0].title or candidates[0].overlap(candidates[1])
    ):
        taken = candidates[0], candidates[1]
        rival = max(combinations(candidates, 2), key=lambda pair: pair[0].overlap(pair[1]))
        if _outdoes(rival, taken):
            return doubt(rival, taken)
        if len(candidates) > 2 and not taken[0].overlap(taken[1]):
            rest = [column for column in candidates if not column.is_category]
            if len(rest) > 1 and (rest[0], rest[1]) != taken:
                return doubt((rest[0], rest[1]), taken)
            if taken != leading:
                return doubt(taken, (candidates[1], candidates[2]))
        if taken == leading or taken[0].overlap(taken[1]) or not leading[0].is_row_id:
            return taken
        if not titles.is_bare_number(leading[0].title):
            return doubt(taken, leading)
    if titles.is_bare_number(leading[0].title):
        raise ColumnError(f"column {leading[0]} may number the rows; set columns")
    if len(candidates) == 2 and set(candidates) != set(leading):
        return doubt((candidates[0], candidates[1]), leading)
    if odd := [
        column for column in leading if column.is_time or (column.is_row_id and column.rises)
    ]:
        warn(f"{odd[0]} is read as an end, but does not look like vertices; set columns")
    return leading


def _outdoes(rival: Pair, taken: Pair) -> bool:
    """Small counts and ratings overlap by chance, so numbers need more evidence than names."""
    if taken[0].overlap(taken[1]) or rival[0].overlap(rival[1]) < _CLEAR_OVERLAP:
        return False
    variety = len(rival[0].values | rival[1].values)
    if not (rival[0].is_numeric or rival[1].is_numeric):
        return variety > 2 and rival[0].cells != rival[1].cells and not rival[0].is_category
    dropped = [column for column in taken if column not in rival]
    return variety > 2 and all(
        c.rises or c.is_category or (c.title and c.is_distinct) for c in dropped
    )


def _choose_weight(
    columns: list[Sampled], ends: set[int], is_wanted: bool, warn: Callable[[str], None]
) -> int | None:
    rest = [column for column in columns if column.number not in ends]
    if (named := titles.named_weight([column.title for column in rest])) is not None:
        return rest[named].number
    third = rest[:1] if ends == {column.number for column in columns[:2]} else []
    amounts = [c for c in rest if c.is_amount and c.title and not c.is_time]
    amounts.sort(key=lambda column: not titles.names_amount(column.title))
    usable = [column for column in (*third, *amounts) if column.may_be_weight]

    def option(column: Sampled) -> str:
        return f"set weights to {quote(column.title or column.number)}"

    if usable and usable[0].may_be_time and not is_wanted:
        warn(
            f"{usable[0]} looks like times, and is not read as the weights; "
            f"if it is, {option(usable[0])}"
        )
        usable = usable[1:]
    if usable and usable[0] not in third and len(usable) > 1:
        warn(f"{usable[0]} is read as the weights; for {usable[1]}, {option(usable[1])}")
    if usable or is_wanted:
        return next((column.number for column in usable or third), None)
    if unread := [c for c in amounts if titles.names_amount(c.title) and not c.is_numeric]:
        warn(
            f"{unread[0]} has {quote(unread[0].cells[0])}, which is no number, so there are no "
            "weights; remove the units, or set weights to false"
        )
    return None


def _find(column: Column, names: Sequence[str], usable: Sequence[int]) -> int:
    if not isinstance(column, str):
        if column >= (width := max(len(names), max(usable, default=-1) + 1)):
            raise ColumnError(f"there is no column {column}: they run from 0 to {width - 1}")
        return int(column)
    found = [i for i, name in enumerate(names) if name == column]
    found = found or [i for i, name in enumerate(names) if name.casefold() == column.casefold()]
    if len(found) != 1:
        listed = (
            f"the columns are {', '.join(map(quote, names))}" if names else "there is no header"
        )
        raise ColumnError(f"{len(found) or 'no'} columns are named {column!r}: {listed}")
    return found[0]
