"""Which of an edge list's other columns holds the weights."""

from collections.abc import Callable

from pggpu.graph.losses import listing, passed_over
from pggpu.io.text import titles
from pggpu.io.text.lines import quote
from pggpu.io.text.sampled import Sampled


def choose_weight(
    rest: list[Sampled], third: Sampled | None, is_wanted: bool, warn: Callable[[str], None]
) -> Sampled | None:
    """`third` is the column that follows the ends, if they are the first two."""
    if (named := titles.named_weight([column.title for column in rest])) is not None:
        return rest[named]
    amounts = [c for c in rest if c.is_amount and c.title and not c.is_time]
    likely = [c for c in dict.fromkeys([third, *amounts]) if c and c.may_be_weight]
    likely.sort(key=lambda column: _rank(column, third))
    if likely and likely[0].may_be_time and not is_wanted:
        stamps = likely.pop(0)
        warn(f"{stamps} looks like times, and is not read as the weights; if it is, {_set(stamps)}")
    if likely:
        _question(likely[0], rest, is_wanted, warn)
        return likely[0]
    if is_wanted:
        return third
    titled = (c for c in rest if titles.names_amount(c.title) or titles.names_span(c.title))
    if unread := [c for c in titled if c.has_unread_numbers or (c in amounts and not c.is_numeric)]:
        warn(
            f"{unread[0]} has {quote(unread[0].cells[0])}, which is no number, so there are no "
            "weights; remove the units, or set weights to false"
        )
    return None


def _rank(column: Sampled, third: Sampled | None) -> int:
    """The third column comes first, unless it is a duration beside a rating or a distance."""
    if column is third and not column.is_duration:
        return 0
    if titles.names_amount(column.title) and not column.is_duration:
        return 1
    if titles.may_name_span(column.title):
        return 4
    return 2 if titles.names_span(column.title) else 3


def _question(
    taken: Sampled, rest: list[Sampled], is_wanted: bool, warn: Callable[[str], None]
) -> None:
    if rivals := [column for column in rest if column is not taken and _is_rival(column)]:
        rivals.sort(key=lambda column: not column.is_amount)
        warn(
            f"{taken} is read as the weights, and not {listing(list(map(str, rivals)))}; "
            f"to choose, {_set(rivals[0])} or to {quote(taken.option)}"
        )
    elif titles.may_name_span(taken.title) and not (is_wanted or titles.names_unit(taken.title)):
        warn(
            f"{taken} is read as durations, which are the weights; "
            f"{_set(taken)} if they are, and otherwise to false"
        )


def _is_rival(column: Sampled) -> bool:
    numbers_rows = column.number == 0 and column.rises
    is_when = column.may_be_time or titles.may_name_span(column.title)
    return column.may_be_weight and not (numbers_rows or is_when)


def _set(column: Sampled) -> str:
    return f"set weights to {quote(column.option)}"


def numbers_among(rest: list[Sampled]) -> str | None:
    """Describe what a table without weights might have had for them, the likeliest first."""
    numeric = [column for column in rest if column.is_numeric or column.has_unread_numbers]
    numeric.sort(key=lambda column: (not column.may_be_weight, column.is_row_id))
    return passed_over([column.option for column in numeric])
