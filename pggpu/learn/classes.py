"""Partly known classes, and scores turned into probabilities."""

import reprlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.tensors import is_tensor
from pggpu.graph.inputs import is_object_array, label_array
from pggpu.graph.labels import Labels
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array

UNKNOWN = -1


class Known(NamedTuple):
    rows: Array  # of the labelled items, rising
    classes: Array  # the distinct ones, rising
    targets: Array  # (labelled, classes), one-hot


def class_numbers(labels: Labels, y: Any) -> tuple[Any, np.ndarray | None]:
    """Return `y` with −1 for what is unknown. Names become positions in the sorted names, which are
    returned too."""
    if isinstance(y, Mapping):
        places, given = to_numpy(labels.locate(list(y), "y")), list(y.values())
        y = np.full(labels.count, None, object)
        y[places] = np.fromiter(given, object, len(given))
    elif y.dtype.kind in "iuf" if isinstance(y, np.ndarray) else is_tensor(y):
        xp, y = labels.backend.xp, labels.backend.asarray(y)
        return xp.where(y == y, y, UNKNOWN) if y.dtype.kind == "f" else y, None
    cells = np.array(y, object)
    values = [UNKNOWN if _is_missing(value) else value for value in cells.flat]
    names = sorted({value for value in values if isinstance(value, str)})
    if names:
        numbers = {name: i for i, name in enumerate(names)} | {UNKNOWN: UNKNOWN}
        if (
            odd := next((v for v in values if not isinstance(v, str) and v != UNKNOWN), None)
        ) is not None:
            raise TypeError(f"y mixes names such as {names[0]!r} with {reprlib.repr(odd)}")
        values = [numbers[value] for value in values]
    return np.fromiter(values, object, len(values)).reshape(cells.shape), np.array(
        names, object
    ) if names else None


def _is_missing(value: Any) -> bool:
    """None, NaN, an empty name, or pandas's NA."""
    is_nan = isinstance(value, float | np.floating) and value != value
    return (
        value is None
        or is_nan
        or type(value).__name__ == "NAType"
        or (isinstance(value, str) and not value)
    )


def known_classes(backend: Backend, y: Any, count: int) -> Known:
    xp, y = backend.xp, label_array(backend, y, "y")
    if is_object_array(y):
        raise TypeError(
            "y must hold class numbers, and -1 where unknown; GraphClassifier takes names"
        )
    if y.shape != (count,):
        raise ValueError(f"y must have shape ({count},), not {y.shape}")
    if count and int(y.min()) < UNKNOWN:
        raise ValueError(f"y holds {int(y.min())}: classes are at least 0, and -1 is unknown")
    rows = xp.flatnonzero(y != UNKNOWN)
    if len(rows) == 0:
        raise ValueError("y has no labels: every class is unknown")
    classes = xp.unique(y[rows]).astype(np.int64)
    backend.require_memory(8 * len(rows) * len(classes), f"{len(classes):,} classes")
    return Known(rows, classes, (y[rows][:, None] == classes).astype(np.float64))


def as_probabilities(xp: Any, scores: Array) -> Array:
    """Clip at 0 and scale each row to sum to 1. A row with nothing left becomes uniform."""
    scores = xp.maximum(scores, 0.0)
    totals = scores.sum(axis=1)[:, None]
    return ratios(xp, scores, totals) + (totals == 0) / scores.shape[1]
