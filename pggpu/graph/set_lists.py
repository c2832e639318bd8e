"""Callers' plain sets of strings or integers, as sorted lists."""

import array
import reprlib
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.tensors import is_tensor
from pggpu.graph.inputs import label_array, real_array
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.matrices import is_sparse
from pggpu.graph.rows import grouped, keep_arcs
from pggpu.support.arrays import Offsets, Vertices
from pggpu.support.ragged import Csr, offsets_of

_MANY_STRINGS = 1 << 18  # for fewer, loading the kernels would take longer than a dictionary


def number_sets(backend: Backend, sets: Any) -> tuple[Labels, Labels, Csr]:
    """Return the labels of the sets and of their members, and the sets as sorted positions."""
    if (
        isinstance(sets, str | bytes | set | frozenset)
        or is_sparse(sets)
        or not isinstance(sets, Iterable)
    ):
        raise TypeError(f"expected a list or a dict of sets, not a {type(sets).__name__}")
    if hasattr(sets, "columns"):
        raise TypeError("expected a list or a dict of sets, not a table: pass one of its columns")
    sets = _from_arrow(sets)
    if hasattr(sets, "items") and (items := list(sets.items())):  # a dict, or a pandas Series
        keys, given = (np.fromiter(part, object, len(items)) for part in zip(*items, strict=True))
        labels, (positions,) = number_labels(backend, label_array(backend, keys, "the sets' keys"))
        if labels.count < len(keys):
            raise ValueError("two of the sets have the same key: reset the index, or pass a list")
        rows = [_as_collection(given[i]) for i in to_numpy(positions).argsort().tolist()]
    else:
        rows = list(map(_as_collection, sets))
        labels = Labels(backend, len(rows))
    offsets = offsets_of(np, np.fromiter(map(len, rows), np.int64, len(rows)))
    members, places, numbers = _number_members(backend, rows, offsets)
    lists = Csr(backend.asarray(offsets), numbers)
    if any(issubclass(kind, Mapping) for kind in set(map(type, rows))):
        values = (row.values() if isinstance(row, Mapping) else [1] * len(row) for row in rows)
        weights = real_array(backend, list(chain.from_iterable(values)), "the members' weights")
        return (
            labels,
            members,
            grouped(backend, backend.csr.arc_sources(lists), places[numbers], weights, len(rows)),
        )
    return (
        labels,
        members,
        _without_repeats(backend, lists._replace(indices=backend.csr.sort_rows(lists, places))),
    )


def _from_arrow(values: Any) -> Any:
    """The items of an Arrow array or list are not Python's own numbers and strings."""
    if hasattr(values, "to_pylist"):
        return values.to_pylist()
    return values.as_py() if hasattr(values, "as_py") else values


def _without_repeats(backend: Backend, lists: Csr) -> Csr:
    is_new = backend.xp.full(lists.num_arcs + 1, True)
    is_new[1:-1] = lists.indices[1:] != lists.indices[:-1]
    is_new[lists.indptr] = True
    return lists if bool(is_new.all()) else keep_arcs(backend, lists, is_new[:-1])


def _as_collection(row: Any) -> Collection[Any]:
    if isinstance(row, (list, tuple, set, frozenset, Mapping)):
        return row
    row = _from_arrow(row)
    if isinstance(row, str | bytes) or not isinstance(row, Iterable):
        remedy = "; split a text into words or shingles" if isinstance(row, str) else ""
        raise TypeError(
            f"each set must be a collection of members, not {reprlib.repr(row)}{remedy}"
        )
    return to_numpy(row).tolist() if is_tensor(row) else list(row)


def _number_members(
    backend: Backend, rows: list[Collection[Any]], offsets: Offsets
) -> tuple[Labels, Vertices, Vertices]:
    """Return the members, the position there of each number, and the number of each item."""
    total, first = int(offsets[-1]), next(chain.from_iterable(rows), None)
    if isinstance(first, str) and total >= _MANY_STRINGS:
        from pggpu.backends.cpu.text.tokens import number_strings

        if numbered := number_strings(rows, offsets):
            return (
                Labels.from_sorted(backend, numbered[0]),
                backend.asarray(numbered[1]),
                backend.asarray(numbered[2]),
            )
    members = _as_integers(rows) if type(first) is int else None
    if members is None:
        members = np.fromiter(chain.from_iterable(rows), object, total)
    labels, (positions,) = number_labels(backend, label_array(backend, members, "the sets"))
    return labels, labels.locate_all(None), positions


def _as_integers(rows: list[Collection[Any]]) -> np.ndarray | None:
    """Unlike NumPy, `array` refuses 1.5 and "1"."""
    with suppress(TypeError, OverflowError):
        return np.frombuffer(array.array("q", chain.from_iterable(rows)), np.int64)
    return None
