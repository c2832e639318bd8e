"""Which columns of a table hold the ends of the edges and their weights."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pggpu.io.options import Column, ReadOptions
from pggpu.io.text.lines import quote

_NOUN = "(node|vertex|user|id|name|label|index)*"
_SOURCE = re.compile(f"{_NOUN}(source|src|from|start|origin|sender){_NOUN}")
_TARGET = re.compile(f"{_NOUN}(target|tgt|dst|dest|destination|to|end|receiver|recipient){_NOUN}")
_WEIGHT = re.compile("(edge)?weights?")
_ROW_NUMBER = re.compile("(edge|row)?(id|index|no|number)|unnamed0|row")
_LETTER_PAIRS = (["u", "v"], ["i", "j"], ["a", "b"], ["x", "y"], ["s", "t"], ["row", "col"])


class ColumnError(ValueError):
    """Readers add the file and line."""


class Chosen(NamedTuple):
    source: int
    target: int
    weight: int | None


def simplify(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _first(pattern: re.Pattern[str], names: Sequence[str]) -> int | None:
    return next((i for i, name in enumerate(names) if pattern.fullmatch(simplify(name))), None)


def named_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Find columns named like source and target."""
    source, target = _first(_SOURCE, names), _first(_TARGET, names)
    return None if source is None or target is None else (source, target)


def numbered_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """Find neighbouring columns named like id_1 and id_2, or geneA and geneB."""
    simple = [simplify(name) for name in names]
    for i, name in enumerate(simple[:-1]):
        successor = {"1": "2", "a": "b"}.get(name[-1:])
        if successor and name[:-1].isalpha() and simple[i + 1] == name[:-1] + successor:
            return i, i + 1
    return None


def names_a_weight(names: Sequence[str]) -> bool:
    return _first(_WEIGHT, names) is not None


def are_familiar(names: Sequence[str]) -> bool:
    """Whether these are names that people commonly give to the columns of an edge list."""
    letters = [simplify(name) for name in names[:2]] in _LETTER_PAIRS
    return bool(letters or numbered_ends(names) or names_a_weight(names))


def choose_columns(
    names: Sequence[str],
    usable: Sequence[int],
    is_numeric: Callable[[int], bool],
    options: ReadOptions,
) -> Chosen:
    """Choose among the `usable` columns, those that hold data. With no header `names` is empty."""
    if options.columns:
        source, target = (_find(column, names, usable) for column in options.columns)
    elif ends := named_ends(names):
        source, target = ends
    elif len(usable) < 2:
        raise ColumnError("an edge needs two columns, and there is only one")
    elif names and len(usable) > 2 and usable[0] == _first(_ROW_NUMBER, names):
        if not (ends := numbered_ends(names)):
            raise ColumnError(f"column {quote(names[usable[0]])} may number the rows; set columns")
        source, target = ends
    else:
        source, target = usable[:2]

    weight = None
    if options.weight_column is not None:
        weight = _find(options.weight_column, names, usable)
    elif options.weights is not False:
        weight = _first(_WEIGHT, names)
        third = usable[2] if len(usable) > 2 and {source, target} == set(usable[:2]) else None
        if weight is None and third is not None and (options.weights or is_numeric(third)):
            weight = third
        if options.weights is None and (weight in (source, target) or weight not in usable):
            weight = None
        if options.weights and weight is None:
            raise ColumnError("weights were asked for, but no column holds them")
    if len({source, target, weight}) < 3:
        raise ColumnError("the source, target and weight must be different columns")
    return Chosen(source, target, weight)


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
