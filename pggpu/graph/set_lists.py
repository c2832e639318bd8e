"""Callers' plain sets of strings or integers, as sorted lists."""

import reprlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.tensors import is_tensor
from pggpu.graph.calling import users_own
from pggpu.graph.inputs import real_array
from pggpu.graph.labels import Labels, number_keys
from pggpu.graph.matrices import is_sparse
from pggpu.graph.rows import grouped
from pggpu.graph.set_members import Members, Rows
from pggpu.support.arrays import Weights
from pggpu.support.ragged import Csr, offsets_of

_BATCH_ITEMS = 1 << 18  # read from a generator at a time: some 20 MB of short strings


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
        labels, order = number_keys(backend, keys, "sets")
        in_order = given[to_numpy(order)].tolist()
        return labels, *_read(backend, _all_at_once(in_order))
    is_held = isinstance(sets, list | tuple)
    members, lists = _read(backend, _all_at_once(sets) if is_held else _in_batches(sets))
    return Labels(backend, lists.num_rows), members, lists


def _all_at_once(sets: Iterable[Any]) -> Iterator[Rows]:
    yield list(map(_as_collection, sets))


def _in_batches(sets: Iterable[Any]) -> Iterator[Rows]:
    rows: Rows = []
    count = 0
    for row in map(_copy_of, sets):
        rows.append(row)
        if (count := count + len(row)) >= _BATCH_ITEMS:
            yield rows
            rows, count = [], 0
    yield rows


def _read(backend: Backend, batches: Iterator[Rows]) -> tuple[Labels, Csr]:
    """Return the members, and the sets as sorted positions among them."""
    members, sizes, weights = Members(backend), [], {}
    for rows in users_own(batches):
        sizes.append(np.fromiter(map(len, rows), np.int64, len(rows)))
        start = members.num_items
        members.read(rows, offsets_of(np, sizes[-1]))
        if any(issubclass(kind, Mapping) for kind in set(map(type, rows))):
            weights[start, members.num_items] = _weights_of(backend, rows, start)
        del rows  # or two batches would be held
    labels, places, numbers = members.finish()
    lists = Csr(backend.asarray(offsets_of(np, np.concatenate(sizes))), numbers)
    del members, numbers
    if weights:
        values = backend.xp.full(lists.num_arcs, 1.0)
        for start, stop in list(weights):
            values[start:stop] = weights.pop((start, stop))
        owners = backend.csr.arc_sources(lists)
        return labels, grouped(backend, owners, places[lists.indices], values, lists.num_rows)
    lists = lists._replace(indices=backend.csr.sort_rows(lists, places))
    return labels, _without_repeats(backend, lists)


def _weights_of(backend: Backend, rows: Rows, start: int) -> Weights:
    values = (row.values() if isinstance(row, Mapping) else [1] * len(row) for row in rows)
    flat = list(chain.from_iterable(values))
    return real_array(backend, flat, "the members' weights", lambda at: f"item {start + at}")


def _from_arrow(values: Any) -> Any:
    """The items of an Arrow array or list are not Python's own numbers and strings."""
    if hasattr(values, "to_pylist"):
        return values.to_pylist()
    return values.as_py() if hasattr(values, "as_py") else values


def _without_repeats(backend: Backend, lists: Csr) -> Csr:
    is_new = backend.xp.full(lists.num_arcs + 1, True)
    is_new[1:-1] = lists.indices[1:] != lists.indices[:-1]
    is_new[lists.indptr] = True
    repeats = backend.xp.flatnonzero(~is_new)
    if len(repeats) == 0:
        return lists
    indptr = lists.indptr - backend.xp.searchsorted(repeats, lists.indptr)
    return Csr(indptr, lists.indices[is_new[:-1]])


def _copy_of(row: Any) -> Collection[Any]:
    """A generator may change a row, and yield it again."""
    if isinstance(row, (list, tuple, set, frozenset)):
        return tuple(row)
    return dict(row) if isinstance(row, Mapping) else _as_collection(row)


def _as_collection(row: Any) -> Collection[Any]:
    if isinstance(row, (list, tuple, set, frozenset, Mapping)):
        return row
    row = _from_arrow(row)
    if isinstance(row, str | bytes) or not isinstance(row, Iterable):
        remedy = (
            "; split a text into words or shingles, or use Bipartite.from_texts"
            if isinstance(row, str)
            else ""
        )
        raise TypeError(
            f"each set must be a collection of members, not {reprlib.repr(row)}{remedy}"
        )
    return to_numpy(row).tolist() if is_tensor(row) else list(row)
