"""Matching what a file calls a vertex with the graph's own labels."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any
from unicodedata import normalize

from pggpu.io.text.lines import quote
from pggpu.io.text.numbers import as_integers


class VertexNames:
    def __init__(self, vertices: Sequence[Any]) -> None:
        self.vertices = vertices
        self._positions = {str(label): i for i, label in enumerate(vertices)}

    @cached_property
    def _by_composed_form(self) -> dict[str, int | None]:
        """An accent may be a character of its own, as macOS writes it. None marks a clash."""
        found: dict[str, int | None] = {}
        for name, position in self._positions.items():
            if not name.isascii():
                composed = normalize("NFC", name)
                found[composed] = None if composed in found else position
        return found

    def find(self, cell: str) -> int | None:
        """Return the vertex's position. 7.0 names the vertex 7."""
        if cell in self._positions:
            return self._positions[cell]
        if numbers := as_integers([cell]):
            return self._positions.get(str(numbers[0]))
        return None if cell.isascii() else self._by_composed_form.get(normalize("NFC", cell))

    def has(self, cell: str) -> bool:
        return self.find(cell) is not None

    def refusal(self, cell: object) -> str:
        wanted = normalize("NFKC", str(cell)).casefold()
        near = (name for name in self._positions if normalize("NFKC", name).casefold() == wanted)
        hint = next((f"; did you mean {quote(name)}?" for name in near), "")
        return f"{quote(cell)} is not a vertex of the graph{hint}"


def first_lookalike(names: Sequence[str]) -> int | None:
    """Find a name that differs from another only in its Unicode form, or by a no-break space."""
    odd = {i: normalize("NFKC", name) for i, name in enumerate(names) if not name.isascii()}
    seen = {name for name in names if name.isascii()} if odd else set()
    for i, form in odd.items():
        if form in seen:
            return i
        seen.add(form)
    return None
