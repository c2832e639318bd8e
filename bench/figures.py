"""Figures, and the tables that they are laid out in: one figure to a cell."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

SPEED = "speed"  # the unit of a ratio of times, which is a loss below 1


@dataclass(frozen=True)
class Table:
    caption: str
    corner: str = "Graph"
    in_manual: bool = True

    def cell(self, row: str, column: str, value: Any, unit: str = "", **more: Any) -> "Figure":
        value = value.item() if hasattr(value, "item") else value
        return Figure(self, row, column, value, unit, **more)

    def time(self, row: str, column: str, seconds: float, limit: float) -> "Figure":
        """An infinite time is that of a job that was stopped at the limit."""
        return self.cell(row, column, min(seconds, limit), " s", bound="over" * (seconds > limit))

    def race(
        self,
        row: str,
        ours: float,
        peers: dict[str, float],
        limit: float = math.inf,
        at_least: float | None = None,
    ) -> Iterator["Figure"]:
        """Each side's time, and our speed against the fastest peer."""
        for column, seconds in ({"pggpu": ours} | peers).items():
            yield self.time(row, column, seconds, limit)
        best = min(peers.values())
        if min(ours, best) <= limit:
            bound = "over" if best > limit else "under" if ours > limit else ""
            speed = min(best, limit) / min(ours, limit)
            yield self.cell(row, "Speed", speed, SPEED, at_least=at_least, bound=bound)


@dataclass
class Figure:
    table: Table
    row: str
    column: str
    value: float | int | str
    unit: str = ""
    at_least: float | None = None
    at_most: float | None = None
    bound: str = ""  # "over" or "under", where a time limit hid the true value
    is_bad: bool = False

    def __str__(self) -> str:
        text = f"{self.bound} {number(self.value, self.unit)}".strip()
        is_loss = self.unit == SPEED and self.value < 0.995 and self.bound != "over"
        return f"**{text}**" if is_loss or self.is_bad else text

    def verdict(self) -> str | None:
        if self.at_least is not None:
            is_met, target = self.value >= self.at_least, f"at least {self.at_least:g}"
        elif self.at_most is not None:
            is_met, target = self.value <= self.at_most, f"at most {self.at_most:g}"
        else:
            return None
        word = "met" if is_met else "unsettled" if self.bound == "over" else "MISSED"
        return f"{word}: {self.table.caption}, {self.row}, {self.column}: {self}; target {target}"


def number(value: float | int | str, unit: str = "") -> str:
    """Counts are whole. Shares have three digits, and the rest two."""
    suffix = "×" if unit == SPEED else unit
    if isinstance(value, str):
        return value
    if isinstance(value, int) or value == 0:
        return f"{value:,.0f}{suffix}"
    if not math.isfinite(value) or abs(value) < 1e-5:
        return f"{value:.0e}{suffix}"
    digits = 3 if unit == "%" and value >= 10 else 2
    places = digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(places, 0)}f}{suffix}"


def markdown(titles: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> str:
    """The columns after the first `words` hold numbers, and are set to the right."""
    rule = ["---" if i < words else "---:" for i in range(len(titles))]
    return "\n".join("| " + " | ".join(row) + " |" for row in (titles, rule, *rows))


def tables(figures: Iterable[Figure]) -> str:
    """Tables, rows and columns come in the order of their first figures."""
    grouped: dict[Table, dict[tuple[str, str], str]] = {}
    for figure in figures:
        grouped.setdefault(figure.table, {})[figure.row, figure.column] = str(figure)
    parts = []
    for table, cells in grouped.items():
        rows, columns = (dict.fromkeys(names) for names in zip(*cells, strict=True))
        body = ([row, *(cells.get((row, column), "–") for column in columns)] for row in rows)
        parts += [f"**{table.caption}**", markdown([table.corner, *columns], body)]
    return "\n\n".join(parts)
