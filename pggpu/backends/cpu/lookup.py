"""A hash table of positions, with linear probing."""

from typing import Any

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.contracts.lookup import EMPTY
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.intrinsics import compare_and_swap, prefetch
from pggpu.support.arrays import Totals, Vertices

_AHEAD = 12  # labels between each of a look-up's two loads and its use


def insert(slots: Vertices, labels: Totals, first: int) -> None:
    count = len(labels) - first
    pool.run(_enter_labels, count, slots, labels, first, work=8 * count)


def find(slots: Vertices, labels: Totals, wanted: Totals) -> Vertices:
    positions = np.empty(len(wanted), int32)
    pool.run(_find_labels, len(wanted), slots, labels, wanted, positions, work=4 * len(wanted))
    return positions


@inline
def _is_direct(slots: Vertices, label: int) -> Any:
    return uint64(label) < uint64(len(slots) >> 1)


@inline
def _hashed(slots: Vertices, bits: uint64) -> uint64:
    return bits & uint64(len(slots) - 1) | uint64(len(slots) >> 1)


@inline
def _home(slots: Vertices, label: int) -> uint64:
    return uint64(label) if _is_direct(slots, label) else _hashed(slots, random_bits(0, label))


@kernel
def _enter_labels(queue: Queue, slots: Vertices, labels: Totals, first: int) -> None:
    """Put each label's position in the first empty slot from its home."""
    for i in claim(queue):
        slot = _home(slots, labels[first + i])
        while compare_and_swap(slots, slot, EMPTY, first + i) != EMPTY:
            slot = _hashed(slots, slot + uint64(1))


@kernel
def _find_labels(
    queue: Queue, slots: Vertices, labels: Totals, wanted: Totals, positions: Vertices
) -> None:
    """Find each wanted label's position, or EMPTY."""
    last = len(wanted) - 1
    for i in claim(queue):
        prefetch(slots, _home(slots, wanted[uint64(min(i + 2 * _AHEAD, last))]))
        slot = _home(slots, wanted[i])
        if not _is_direct(slots, wanted[i]):
            prefetch(labels, slots[_home(slots, wanted[uint64(min(i + _AHEAD, last))])])
            while slots[slot] != EMPTY and labels[uint32(slots[slot])] != wanted[i]:
                slot = _hashed(slots, slot + uint64(1))
        positions[i] = slots[slot]
