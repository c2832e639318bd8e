"""Bringing the two rows of every pair together on the GPU.

A block of rows stays there, in over half of the room. Its pairs go past it in pieces, each with
those of its rows that the block lacks, which are laid behind the block's. With p blocks a row is
sent at most (p + 1) / 2 times on average, and a pair once. Rows that are in no pair are not sent.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from pggpu.backends.cpu.runtime.backend import CPU
from pggpu.backends.cuda.runtime.conveyor import Conveyor
from pggpu.backends.tiled.pairs import Given, Pairs, add_at
from pggpu.support import progress
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.batches import cut_by_cost, taken

_BLOCK_SHARE, _PIECE_SHARE = 0.58, 0.3  # of the room. The longest rows of any piece take the rest
_SMALL_SHARE = 0.02  # for a block that finds a gap anywhere
_ROW_COPIES = 3  # behind the block, and as the inputs of two pieces
_ENDS_BYTES, _SCRATCH_BYTES = 8, 12  # of a pair
_LARGEST_PIECE = 1 << 28  # bytes. Larger ones would only take more of the host's memory


class Rows(ABC):
    """Rows that lie end to end in a few arrays."""

    @abstractmethod
    def nbytes(self, rows: Vertices) -> Totals:
        """Return what each row takes. The pairs of one that takes nothing are passed over."""

    @abstractmethod
    def lengths(self, rows: Vertices) -> Sequence[int]:
        """Return how far some rows make each array grow."""

    @abstractmethod
    def take(self, rows: Vertices, before: Sequence[int]) -> Sequence[np.ndarray]:
        """Return what they add to arrays of the lengths `before`."""


class Comparison(NamedTuple):
    work: Callable[[list[Array], Vertices, Vertices], Array]  # of the rows' arrays, on the device
    sums: np.ndarray  # to which its results are added, along the last axis


def longest_row(conveyor: Conveyor) -> int:
    """Return the most bytes that a row may have."""
    return int(conveyor.room * _PIECE_SHARE / 2 / _ROW_COPIES)


def compare(conveyor: Conveyor, rows: Rows, pairs: Pairs, comparison: Comparison) -> None:
    used = pairs.rows()
    nbytes = rows.nbytes(used)
    if has_gaps := not nbytes.all():
        used, nbytes = used[nbytes > 0], nbytes[nbytes > 0]
    blocks = cut_by_cost(np, nbytes, int(conveyor.room * _BLOCK_SHARE))
    for done, block in enumerate(blocks):
        progress.report("tiles", done, len(blocks))
        if nbytes[block].sum() > conveyor.room * _SMALL_SHARE:
            conveyor.clear()
        _Block(conveyor, rows, used[block], comparison).meet(pairs, has_gaps)
        conveyor.drain()  # which lets the block go


class _Block:
    def __init__(
        self, conveyor: Conveyor, rows: Rows, own: Vertices, comparison: Comparison
    ) -> None:
        self._conveyor, self._rows, self._own, self._comparison = conveyor, rows, own, comparison
        self._piece_bytes = min(int(conveyor.room * _PIECE_SHARE), _LARGEST_PIECE)
        self._arrays: list[Array] = []  # on the device
        self._lengths: list[int] = []  # of the block's own part of each

    def meet(self, pairs: Pairs, has_gaps: bool) -> None:
        rows, own, sums = self._rows, self._own, self._comparison.sums
        first, stop = int(own[0]), int(own[-1]) + 1
        pair_bytes = 2 * (_ENDS_BYTES + sums[..., :1].nbytes) + _SCRATCH_BYTES
        runs, listed = pairs.runs(first, stop)
        runs = runs.some(rows.nbytes(runs.rows) > 0).within(self._piece_bytes // 2 // pair_bytes)
        costs = _ROW_COPIES * rows.nbytes(runs.rows) * (runs.rows < first) + pair_bytes * runs.sizes
        pieces = [runs.some(cut) for cut in cut_by_cost(np, costs, self._piece_bytes)]
        if not pieces:
            return
        guests = [piece.rows[: np.searchsorted(piece.rows, first)] for piece in pieces]
        self._settle(np.max([rows.lengths(each) for each in guests], axis=0))
        names = np.empty(stop, np.int32)
        names[own] = np.arange(len(own))
        for piece, visiting in zip(pieces, guests, strict=True):
            names[visiting] = len(own) + np.arange(len(visiting))
            given = listed(piece)
            if has_gaps:
                given = given.chosen(lambda us, vs: rows.nbytes(np.maximum(us, vs)) > 0)
            self._send(given, names, visiting)

    def _settle(self, spare: Sequence[int]) -> None:
        """Send the block's own rows, into arrays with so much to spare."""
        rows, xp, start = self._rows, self._conveyor.xp, [0] * len(spare)
        nothing = rows.take(self._own[:0], start)
        for like, own, more in zip(nothing, rows.lengths(self._own), spare, strict=True):
            self._arrays.append(
                xp.empty((len(like) + own + int(more), *like.shape[1:]), like.dtype)
            )
        self._lengths = start
        for cut in cut_by_cost(np, _ROW_COPIES * rows.nbytes(self._own), self._piece_bytes):
            parts = rows.take(self._own[cut], self._lengths)
            self._conveyor.send(self._with, *parts)
            self._lengths = [at + len(part) for at, part in zip(self._lengths, parts, strict=True)]

    def _with(self, *parts: Array) -> list[Array]:
        """Lay more rows behind those of the block, and return all."""
        joined = []
        for array, at, part in zip(self._arrays, self._lengths, parts, strict=True):
            array[at : at + len(part)] = part
            joined.append(array[: at + len(part)])
        return joined

    def _send(self, given: Given, names: Vertices, visiting: Vertices) -> None:
        def work(us: Vertices, vs: Vertices, *parts: Array) -> Array:
            return self._comparison.work(self._with(*parts), us, vs)

        ends = taken(CPU, names, given.us), taken(CPU, names, given.vs)
        keep = partial(add_at, self._comparison.sums, given.places)
        self._conveyor.send(work, *ends, *self._rows.take(visiting, self._lengths), keep=keep)
