"""Reading a caller's partition of the vertices: a group for each, a dict of those, or sets."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph import Graph
from pggpu.graph.inputs import is_on_gpu, label_array
from pggpu.graph.labels import number_labels
from pggpu.support.arrays import Array, Vertices

_UNASSIGNED = -1


def groups_from(g: Graph, given: Any, name: str, partly: bool = False) -> Vertices:
    """Return each vertex's group, as a number below n. `partly` lets vertices have none, and puts
    each of those in a group of its own."""
    if isinstance(given, list | tuple) and given and isinstance(given[0], set | frozenset):
        given = _by_label(given)
    if isinstance(given, Mapping):
        labels = to_numpy(g.vertices).tolist()
        if not partly and (missing := [label for label in labels if label not in given]):
            raise ValueError(f"{name} has nothing for the vertex {missing[0]!r}")
        g.labels.locate(list(given), name)  # refuses those that are no vertices
        given = [given.get(label) for label in labels]
    g.labels.question_index(given, name)
    xp, n = g.backend.xp, g.num_vertices
    given = _as_array(g, given) if partly else label_array(g.backend, given, name)
    if given.shape != (n,):
        hint = "; give new vertices -1, or pass a dict by vertex" if partly else ""
        raise ValueError(f"{name} must have shape ({n},), not {given.shape}{hint}")
    if not partly:
        return number_labels(g.backend, given)[1][0]
    assigned = _assigned(given)
    known, (numbers,) = number_labels(g.backend, label_array(g.backend, given[assigned], name))
    assigned = g.backend.asarray(assigned)
    groups = xp.cumsum(~assigned, dtype=np.int32) + (known.count - 1)
    groups[xp.flatnonzero(assigned)] = numbers
    return groups


def _as_array(g: Graph, given: Any) -> Array:
    if is_on_gpu(given):
        return g.backend.asarray(given)
    return to_numpy(given) if hasattr(given, "__array__") else np.array(given, object)


def _assigned(given: Array) -> Array:
    if given.dtype.kind in "if":
        return (given == given) & (given != _UNASSIGNED)
    return np.array([_names_group(value) for value in given.tolist()], bool)


def _names_group(value: Any) -> bool:
    try:
        return value is not None and bool(value == value and value != _UNASSIGNED)
    except TypeError:  # pandas.NA is neither equal nor unequal
        return False


def _by_label(sets: Sequence[Any]) -> dict[Any, int]:
    numbers = {label: number for number, members in enumerate(sets) for label in members}
    if len(numbers) < sum(map(len, sets)):
        raise ValueError("a vertex is in two of the communities")
    return numbers
