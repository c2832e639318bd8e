"""Which columns of a table hold the ends of the edges and their weights.

Titles and values are weighed together. Row ids, times, amounts and traits are no ends, and the two
ends share their values. Where another reading stays plausible, a warning gives its option.
"""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple

from pggpu.io.options import Column, ReadOptions
from pggpu.io.text import titles
from pggpu.io.text.lines import quote
from pggpu.io.text.sampled import Sampled
from pggpu.io.text.weights import choose_weight, numbers_among

SAMPLE_ROWS = 400

_MOST_RIVALS = 24  # columns, of which every two are compared
_CLEAR_OVERLAP = 0.2


class ColumnError(ValueError):
    """Readers add the file and line."""


class Chosen(NamedTuple):
    source: int
    target: int
    weight: int | None


Pair = tuple[Sampled, Sampled]


def choose_columns(
    names: Sequence[str],
    usable: Sequence[int],
    cells_of: Callable[[int], Sequence[str]],
    options: ReadOptions,
    warn: Callable[[str], None],
) -> tuple[Chosen, str | None]:
    """Choose among the `usable` columns, those that hold data. With no header `names` is empty.

    Also returns any numbers that were passed over, where no weights were found.
    """
    columns = [Sampled(i, names[i] if i < len(names) else "", cells_of(i)) for i in usable]
    if options.columns:
        source, target = (find_column(column, names, usable) for column in options.columns)
    elif (ends := titles.named_ends(names)) and not _are_times(ends, columns):
        source, target = ends
    elif len(usable) < 2:
        raise ColumnError("an edge needs two columns, and there is only one")
    else:
        first, second = _choose_ends(names, columns, warn)
        is_swapped = options.bipartite and titles.chooses(second.title, first.title)
        source, target = (
            (second.number, first.number) if is_swapped else (first.number, second.number)
        )

    weight, unread = None, None
    if options.weight_column is not None:
        weight = find_column(options.weight_column, names, usable)
    elif options.weights is not False:
        rest = [column for column in columns if column.number not in (source, target)]
        third = rest[0] if rest and {source, target} == set(usable[:2]) else None
        if taken := choose_weight(rest, third, bool(options.weights), warn):
            weight = taken.number
        elif options.weights:
            raise ColumnError("weights were asked for, but no column holds them")
        else:
            unread = numbers_among(rest)
    if len({source, target, weight}) < 3:
        raise ColumnError("the source, target and weight must be different columns")
    return Chosen(source, target, weight), unread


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
        option = ",".join(str(column.option) for column in other)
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


def find_column(column: Column, names: Sequence[str], usable: Sequence[int]) -> int:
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
