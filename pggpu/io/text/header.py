"""Telling a table's titles and header from its edges.

Where the evidence is thin the reading goes ahead with a warning that names the line, so that a
header never becomes an edge, nor an edge a header, without a word.
"""

from collections import Counter
from collections.abc import Callable, Sequence

from pggpu.io.options import ReadOptions
from pggpu.io.text import titles as naming
from pggpu.io.text.fields import Row
from pggpu.io.text.lines import Text, quote
from pggpu.io.text.numbers import looks_like_amount, looks_numeric

MOST_TITLE_ROWS = 20


def is_numeric(
    sample: Sequence[Row], column: int, test: Callable[[str], bool] = looks_numeric
) -> bool:
    cells = [cell for row in sample if (cell := row.cell(column))]
    return bool(cells) and 2 * sum(map(test, cells)) >= len(cells)


class Sample:
    """The first rows of a file, and where among them the edges begin."""

    def __init__(self, sample: list[Row], options: ReadOptions) -> None:
        self.rows, self.options = sample, options
        widths = Counter(len(row.fields) for row in reversed(sample) if len(row.fields) > 1)
        self.width = widths.most_common(1)[0][0] if widths else 2
        self.rows_with = Counter(cell for row in sample for cell in set(row.fields))
        self.columns = [c for c in options.columns or () if not isinstance(c, str)]

    def split(self, text: Text) -> tuple[Row | None, list[Row]]:
        """Return the header, if there is one, and the rows of edges."""
        top = self.rows[:MOST_TITLE_ROWS]
        at = None if self.options.header is False else self._named_header(top)
        certain = at is not None and not self._recurs(self.rows[at])
        if at is None and self.options.header:
            at = next((i for i, row in enumerate(top) if self._fits(row)), 0)
        if at is not None:
            first_edge = at + 1
        else:
            first_edge = next((i for i in range(len(top)) if self._is_edge(i)), 0)
            if first_edge and _filled(self.rows[first_edge - 1]) > 1 and self._may_head(first_edge):
                at = first_edge - 1
                # A word above weights settles it; a word above labels may be a label.
                familiar = naming.are_familiar(top[at].fields) or any(
                    map(naming.names_vertices, top[at].fields)
                )
                certain = self._breaks_a_pattern(at, 0 if familiar else 2)

        for title in self.rows[: first_edge if at is None else at]:
            if at is None or _filled(title) > 1 or looks_numeric(title.fields[0]):
                text.warn(title.line, f"{_shown(title)} is skipped as a title")
        if at is not None and not (certain or self.options.header or self.options.requested_names):
            text.warn(
                top[at].line,
                f"{_shown(top[at])} is read as a header; set header to say whether it is one",
            )
        return None if at is None else top[at], self.rows[first_edge:]

    def starts_with_an_edge(self) -> bool:
        return self._has_numbered_ends(self.rows[0]) or self._recurs(self.rows[0])

    def _may_head(self, first_edge: int) -> bool:
        return self.options.header is not False and self._fits(self.rows[first_edge - 1])

    def _named_header(self, top: list[Row]) -> int | None:
        wanted = {name.casefold() for name in self.options.requested_names}
        for i, row in enumerate(top):
            if wanted & {cell.casefold() for cell in row.fields} or naming.named_ends(row.fields):
                return i
            if self._fits(row) and (self._has_numbered_ends(row) or self._recurs(row)):
                break
            is_plain = any(naming.paired_ends(row.fields)) or naming.are_plainly_titles(row.fields)
            if is_plain and self._fits(row):
                return i
            is_whole = _filled(row) == self.width and naming.are_familiar(row.fields)
            if (is_whole or naming.numbered_ends(row.fields)) and self._breaks_a_pattern(i):
                return i
        return None

    def _ends(self, row: Row) -> list[str]:
        if self.columns:
            return [row.cell(column) for column in self.columns]
        return [cell for cell in row.fields if cell][:2]

    def _fits(self, row: Row) -> bool:
        return _filled(row) > 1 and not any(row.fields[self.width :])

    def _has_numbered_ends(self, row: Row) -> bool:
        return all(map(looks_numeric, self._ends(row)))

    def _recurs(self, row: Row) -> bool:
        """Whether an end of this row is also in some different row."""
        copies = sum(other.fields == row.fields for other in self.rows)
        return any(self.rows_with[cell] > copies for cell in self._ends(row) if cell)

    def _breaks_a_pattern(self, i: int, from_column: int = 0) -> bool:
        """Whether row i has a word where the rows below it have numbers."""
        cells = list(enumerate(self.rows[i].fields))[from_column:]
        below = self.rows[i + 1 :]
        return any(
            c and not looks_like_amount(c) and is_numeric(below, at, looks_like_amount)
            for at, c in cells
        )

    def _is_edge(self, i: int) -> bool:
        """Whether row i should be read as an edge, or be refused as a broken one."""
        row, below = self.rows[i], self.rows[i + 1 :]
        guessing = self.options.header is None
        if guessing and self._fits(row) and not row.fields[0] and below and below[0].fields[0]:
            return False  # a data frame leaves its index unnamed
        if self._has_numbered_ends(row) or self._recurs(row):
            return True
        if not self._fits(row):
            return False
        if any(map(looks_numeric, self._ends(row))):
            return True
        return not guessing or not (self._breaks_a_pattern(i) or naming.numbered_ends(row.fields))


def _filled(row: Row) -> int:
    return sum(map(bool, row.fields))


def _shown(row: Row) -> str:
    return quote(" ".join(filter(None, row.fields)))
