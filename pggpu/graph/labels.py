"""The callers' names for vertices, and the way between them and positions 0..n-1."""

from collections.abc import Collection, Sequence
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any, cast

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.lookup import EMPTY
from pggpu.errors import warn
from pggpu.graph.inputs import for_kernel, is_object_array, label_array
from pggpu.graph.label_hashes import member_ids
from pggpu.graph.sorting import run_starts, search_sorted, sorted_with_order
from pggpu.support import checks
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.batches import collected, computed, extremes
from pggpu.support.caching import Caching

_TABLE_SLOTS_PER_LABEL = 2  # integer labels this dense are numbered by table instead of sorting
_HASHING_PAYS = 16  # labels that a hash table takes in, in the time of one binary search
_FEW_LABELS = 1 << 14  # for fewer, loading its kernels would take longer
_MANY_LABELS = 1 << 20  # and fewer than these are numbered sooner by sorting
_SAMPLE_STEP = 31


class Labels(Caching):
    """Sorted, distinct labels. `values` is None where they are 0..n-1."""

    def __init__(self, backend: Backend, count: int, values: Array | None = None) -> None:
        if count > MAX_VERTICES:
            raise ValueError(f"a graph has at most {MAX_VERTICES:,} vertices, not {count:,}")
        self.backend, self.count, self.values = backend, count, values

    @classmethod
    def from_sorted(cls, backend: Backend, values: Array) -> "Labels":
        count = len(values)
        if count == 0:
            return cls(backend, 0)
        if is_object_array(values):
            return cls(backend, count, values)
        ends = values[:: max(count - 1, 1)].tolist()  # in one wait for the device
        if (ends[0], ends[-1]) == (0, count - 1):
            return cls(backend, count)
        return cls(backend, count, backend.asarray(values).astype(np.int64, copy=False))

    @property
    def on_host(self) -> bool:
        return self.values is not None and is_object_array(self.values)

    def to(self, backend: Backend) -> "Labels":
        if self.values is None or self.on_host:
            return Labels(backend, self.count, self.values)
        return Labels(backend, self.count, backend.asarray(self.values))

    def all(self) -> Array:
        if self.values is None:
            return self.backend.xp.arange(self.count, dtype=np.int64)
        return self.values.copy()  # a read-only view would not do: PyTorch ignores the flag

    def equals(self, other: "Labels") -> bool:
        """Both are on one device."""
        alike = (self.count, self.on_host) == (other.count, other.on_host)
        return alike and bool((self.all() == other.all()).all())

    def at(self, positions: Array) -> Array:
        if self.values is None:
            return positions.astype(np.int64)
        return self.values[to_numpy(positions) if self.on_host else positions]

    def pairs(self, us: Array, vs: Array, of_vs: "Labels | None" = None) -> Array:
        """Return (p, 2) labels. They are objects on the host if those of either end are."""
        if of_vs is None:
            return self.at(self.backend.xp.stack([us, vs], axis=1))
        ends = self.at(us), of_vs.at(vs)
        if self.on_host or of_vs.on_host:
            return np.stack([to_numpy(end).astype(object, copy=False) for end in ends], axis=1)
        return self.backend.xp.stack(ends, axis=1)

    def locate_all(self, vertices: Any, name: str = "vertices") -> Vertices:
        """Return the positions of a caller's list of vertices, or with None of all."""
        if vertices is None:
            return self.backend.xp.arange(self.count, dtype=np.int32)
        positions = self.locate(vertices, name)
        if positions.ndim > 1:
            raise ValueError(f"{name} must be one-dimensional, but has shape {positions.shape}")
        return positions.reshape(-1)

    def locate_one(self, label: Any, name: str) -> int:
        position = self.locate([checks.plain(label)], name)
        if position.shape != (1,):
            raise ValueError(f"{name} must be a single label")
        return int(position[0])

    def some(self, positions: Array) -> "Labels":
        """`positions` rise."""
        return Labels.from_sorted(self.backend, self.at(positions))

    def first_of(self, others: "Labels") -> Any:
        """Return the least of some labels of the same type that is here too, or None.

        `seek` would first put all of our strings in a dictionary.
        """
        xp, wanted = self.backend.xp, others.all()
        if self.values is None and not others.on_host:
            is_here = (wanted >= 0) & (wanted < self.count)
        else:
            values = self.all() if self.values is None else self.values
            if self.on_host or others.on_host:
                xp, values, wanted = np, to_numpy(values), to_numpy(wanted)
            is_here = values[xp.minimum(xp.searchsorted(values, wanted), self.count - 1)] == wanted
        return next(iter(wanted[is_here][:1].tolist()), None)

    def locate_pairs(self, pairs: Any) -> tuple[Array, Array]:
        wanted = label_array(self.backend, pairs, "pairs")
        if wanted.shape == (0,):
            wanted = wanted.reshape(0, 2)
        if wanted.ndim != 2 or wanted.shape[1] != 2:
            raise ValueError(f"pairs must have shape (p, 2), not {wanted.shape}")
        positions = self.locate(wanted, "pairs")
        return positions[:, 0].copy(), positions[:, 1].copy()

    def locate(self, labels: Any, name: str) -> Array:
        """Return the int32 positions of labels of any shape; an unknown label is an error."""
        wanted = label_array(self.backend, labels, name)
        positions, known = self.seek(wanted)
        if not bool(known.all()):
            unknown = to_numpy(wanted).ravel().item(int(self.backend.xp.argmin(known)))
            raise ValueError(f"{unknown!r} in {name} is not a vertex of the graph")
        return positions.astype(np.int32, order="C")

    def seek(self, wanted: Array) -> tuple[Array, Array]:
        """For a result of `label_array`, return positions, and mark those that were found."""
        xp = self.backend.xp
        if self.on_host or is_object_array(wanted):
            wanted = to_numpy(wanted)
            found = [self._positions.get(label, -1) for label in wanted.ravel().tolist()]
            positions = xp.asarray(np.array(found, np.int32).reshape(wanted.shape))
            known = positions >= 0
        elif self.values is None:
            positions, known = wanted, (wanted >= 0) & (wanted < self.count)
        elif wanted.size > max(self.count // _HASHING_PAYS, _FEW_LABELS):
            flat = for_kernel(self.backend, wanted, np.int64).ravel()
            positions = self.backend.lookup.find(self._slots, self.values, flat).reshape(
                wanted.shape
            )
            known = positions != EMPTY
        else:
            places = search_sorted(self.backend, self.values, wanted.ravel())
            positions = xp.minimum(places, self.count - 1).reshape(wanted.shape)
            known = self.values[positions] == wanted
        return positions, known

    def question_index(self, values: Any, name: str) -> None:
        """Warn if a pandas object is indexed by these labels, in another order than theirs."""
        if hasattr(values, "loc") and len(values) == self.count:
            index, own = values.index.tolist(), to_numpy(self.all()).tolist()
            if index != own and set(index) == set(own):
                warn(
                    f"{name} is read by position, though its index is in another "
                    f"order; pass {name}.sort_index() to align it, or {name}.to_numpy() to keep it"
                )

    @cached_property
    def ids(self) -> Vertices | None:
        """What sketches hash for each vertex, or None where that is its position."""
        return None if self.values is None else member_ids(self.backend, self.values)

    @cached_property
    def _slots(self) -> Vertices:
        return hash_table(self.backend, cast(Totals, self.values))

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {label: position for position, label in enumerate(to_numpy(self.all()).tolist())}


def hash_table(backend: Backend, labels: Totals) -> Vertices:
    """Return the slots in which `backend.lookup` finds distinct labels, with room for more."""
    slots = backend.xp.full(4 << len(labels).bit_length(), EMPTY, np.int32)
    backend.lookup.insert(slots, labels, 0)
    return slots


def number_labels(backend: Backend, *columns: Array) -> tuple[Labels, list[Array]]:
    """Collect the labels in some results of `label_array`, and give each column as positions."""
    filled = [column for column in columns if len(column)]
    if not filled:
        return Labels(backend, 0), [backend.xp.empty(0, np.int32) for _ in columns]
    if any(is_object_array(column) for column in filled):
        return _number_objects(backend, [to_numpy(column).tolist() for column in columns])

    xp = backend.xp
    spans = [int(end) for column in filled for end in extremes(backend, column)]
    low, high = min(spans), max(spans)
    slots = min(_TABLE_SLOTS_PER_LABEL * sum(map(len, filled)), MAX_VERTICES)
    if high - low >= slots:
        number = _number_by_hashing if _mostly_repeats(xp, filled) else _number_by_sorting
        values, positions = number(backend, filled)
        cuts = pairwise(accumulate(map(len, columns), initial=0))
        return Labels.from_sorted(backend, values), [positions[start:stop] for start, stop in cuts]

    base = 0 if low >= 0 and high < slots else low
    return _number_by_table(backend, columns, base, high - base + 1)


def _number_by_table(
    backend: Backend, columns: Sequence[Array], base: int, size: int
) -> tuple[Labels, list[Array]]:
    """The labels are among `size` that run from `base`."""
    xp = backend.xp
    present = xp.zeros(size, bool)

    def slots_of(column: Array, some: slice) -> Array:
        return column[some].astype(np.int64) - base if base else column[some]

    def mark_labels(some: slice) -> None:
        for column in columns:
            backend.placing.mark(present, for_kernel(backend, slots_of(column, some), np.int32))

    collected(backend, max(map(len, columns)), mark_labels, is_light=True)
    labels = Labels.from_sorted(backend, xp.flatnonzero(present) + base)
    table = xp.cumsum(present, dtype=np.int32) - 1 if labels.count < size else None

    def positions_of(column: Array) -> Vertices:
        if table is not None:
            return computed(
                backend, len(column), lambda at: table.take(slots_of(column, at)), np.int32
            )
        if column.dtype == np.int32 and column.flags.c_contiguous and not base:
            return for_kernel(backend, column, np.int32)
        return computed(backend, len(column), partial(slots_of, column), np.int32)

    return labels, list(map(positions_of, columns))


def number_keys(backend: Backend, keys: Array, things: str) -> tuple[Labels, Vertices]:
    """Return the keys of a caller's sets or texts as labels, and the thing that each names."""
    labels, (positions,) = number_labels(backend, label_array(backend, keys, f"the {things}' keys"))
    if labels.count < len(keys):
        raise ValueError(f"two of the {things} have the same key: reset the index, or pass a list")
    return labels, inverse_of(backend.xp, positions)


def _mostly_repeats(xp: Any, columns: Sequence[Array]) -> bool:
    """Guess whether there are many labels, and each comes some 16 times or more."""
    if sum(map(len, columns)) < _MANY_LABELS:
        return False
    sample = xp.concatenate([column[::_SAMPLE_STEP] for column in columns])
    return len(sorted_distinct(xp, sample)) < 0.8 * len(sample)


def _number_by_hashing(backend: Backend, columns: Sequence[Array]) -> tuple[Totals, Vertices]:
    """Where few labels are distinct, their table takes less memory than an order of them all."""
    xp = backend.xp
    values = sorted_distinct(xp, xp.concatenate(columns)).astype(np.int64, copy=False)
    slots, wanted = hash_table(backend, values), (for_kernel(backend, c, np.int64) for c in columns)
    return values, _end_to_end(xp, [backend.lookup.find(slots, values, part) for part in wanted])


def _number_by_sorting(backend: Backend, columns: Sequence[Array]) -> tuple[Array, Vertices]:
    xp = backend.xp
    values, order = sorted_with_order(backend, _end_to_end(xp, columns))
    is_first, positions = run_starts(xp, values), xp.empty(len(values), np.int32)
    ranks = is_first.astype(np.int32)
    ranks[:1] = 0
    positions[order] = xp.cumsum(ranks, dtype=np.int32, out=ranks)
    del order, ranks  # before the distinct values take memory
    return values[is_first], positions


def _end_to_end(xp: Any, columns: Sequence[Array]) -> Array:
    return columns[0] if len(columns) == 1 else xp.concatenate(columns)


def sorted_distinct(xp: Any, values: Array) -> Array:
    """Like `unique`, which NumPy does by hashing, several times slower than this."""
    values.sort()
    return values[run_starts(xp, values)]


def require_one_type(labels: Collection[Any]) -> list[str]:
    """Refuse a mixture of strings and integers, and return the strings."""
    strings = [label for label in labels if isinstance(label, str)]
    if 0 < len(strings) < len(labels):
        number = next(label for label in labels if not isinstance(label, str))
        raise TypeError(
            f"labels must be all integers or all strings, but there are both {number!r} "
            f"and {min(strings)!r}"
        )
    return strings


def _number_objects(backend: Backend, columns: list[list[Any]]) -> tuple[Labels, list[Array]]:
    distinct = set().union(*columns)
    strings = require_one_type(distinct)
    ordered = sorted(map(str, strings)) if strings else sorted(distinct)
    position = {label: place for place, label in enumerate(ordered)}.__getitem__
    numbered = [np.fromiter(map(position, column), np.int32, len(column)) for column in columns]
    labels = Labels.from_sorted(backend, np.array(ordered, object))
    return labels, [backend.asarray(column) for column in numbered]
