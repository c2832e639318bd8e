"""Sharing each edge's weight between its two ends, so that the vertices' loads come out even."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pggpu.backends.contracts.densest import Sharing
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import (
    arc_threads,
    listed,
    record,
)
from pggpu.support.arrays import Counts, Totals, Vertices


def _values(sharing: Sharing) -> tuple[Any, ...]:
    """Return the fields of densest.cu's `Values`."""
    arrays = sharing.weights, sharing.shares, sharing.aims
    return *(array if len(array) else None for array in arrays), sharing.unit


def balance(sharing: Sharing, strengths: Totals, loads: Totals, momenta: Sequence[float]) -> Totals:
    csr, turns = sharing.csr, gpu.xp.zeros((3, len(loads)), np.int64)
    turns[0] = loads
    fixed = record(csr), _values(sharing), strengths.astype(np.float32), turns
    step = gpu.bind("densest.shift_shares", arc_threads(csr), *fixed)
    for turn, momentum in enumerate(momenta):
        step(turn % 3, momentum)
    return turns[len(momenta) % 3]


def burdens(sharing: Sharing, rows: Vertices, tiers: Counts) -> Totals:
    csr, sums = sharing.csr, gpu.xp.zeros(len(rows), np.int64)
    arguments = listed(csr, rows), _values(sharing), tiers, sums
    gpu.launch("densest.add_burdens", arc_threads(csr) if len(rows) else 0, *arguments)
    return sums
