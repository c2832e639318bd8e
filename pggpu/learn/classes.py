"""Partly known classes, and scores turned into probabilities."""

from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.inputs import is_object_array, label_array
from pggpu.support.arithmetic import ratios
from pggpu.support.arrays import Array

UNKNOWN = -1


class Known(NamedTuple):
    rows: Array  # of the labelled items, rising
    classes: Array  # the distinct ones, rising
    targets: Array  # (labelled, classes), one-hot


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
        raise ValueError("y has no labels: every entry is -1")
    classes = xp.unique(y[rows]).astype(np.int64)
    backend.require_memory(8 * len(rows) * len(classes), f"{len(classes):,} classes")
    return Known(rows, classes, (y[rows][:, None] == classes).astype(np.float64))


def as_probabilities(xp: Any, scores: Array) -> Array:
    """Clip at 0 and scale each row to sum to 1. A row with nothing left becomes uniform."""
    scores = xp.maximum(scores, 0.0)
    totals = scores.sum(axis=1)[:, None]
    return ratios(xp, scores, totals) + (totals == 0) / scores.shape[1]
