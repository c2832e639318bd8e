"""One-permutation MinHash (Li, Owen and Zhang, 2012), in registers of 8 or 16 bits.

One hash sends each member to a register, which remembers the least that it saw. The registers that
either of two rows uses are a sample of their union, drawn without replacement, and those in which
they agree are its common members. Empty registers are simply left out, so a small set is sampled
almost whole and needs no densifying.

Plain b-bit MinHash keeps a hash's last bits, and so cannot be merged. These registers keep its
logarithm instead, as HyperMinHash (Yu and Weber) and SetSketch (Ertl) do. That also tells the size
of a set. backends/contracts/bbit.py defines them.
"""

from functools import cache, cached_property
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.contracts.bbit import BYTE_LINES
from pggpu.backends.contracts.scoring import CHANCE_UNIT
from pggpu.backends.contracts.shingles import Signer
from pggpu.backends.contracts.tables import BYTES, SHORTS, Sets
from pggpu.sketches import witnesses
from pggpu.sketches.layouts import SampleLayout
from pggpu.sketches.settings import Settings
from pggpu.support.arrays import Array, Counts, Scores, Totals, Vertices, Words
from pggpu.support.seeds import derive_key

_DEPTHS = 31 * 2048
_LONGEST_TABLE = 1 << 16
_UNIT = 2**40  # fractions are summed as multiples of one over this
_LOADS = 2.0 ** np.arange(-16, 31, 0.125)  # members a register


@cache
def _levels(bits: int) -> tuple[Array, Array]:
    """Return where the fractions of levels 1, 2, ... start, and how wide a range they take."""
    depths = levels = np.arange(_DEPTHS)
    if bits == 8:
        levels = np.min([base + (depths >> shift) for base, shift in BYTE_LINES], axis=0)
    widths = np.bincount(levels, 2.0 ** -(12 + (depths >> 11)))
    return 1 - np.cumsum(widths), widths


@cache
def _level_values(bits: int) -> tuple[Totals, Totals]:
    """Return, for each level, whether it is in use, and the stretch that leads up to it."""
    starts, widths = _levels(bits)
    stretches = np.ones(1 << bits, np.int64)  # levels that no hash has count for little
    stretches[: len(starts) + 1] = np.r_[1, starts + widths / 2] * _UNIT
    return np.minimum(np.arange(1 << bits), 1), stretches


@cache
def _chances(bits: int) -> Scores:
    step = 1 if bits == 8 else 64  # neighbouring 16-bit levels are all but alike
    starts, widths = (each[::step, None] for each in _levels(bits))
    both_least = np.exp(-_LOADS * starts) * np.expm1(-_LOADS * widths / 2) ** 2
    return 4 * step * both_least.sum(axis=0) / -np.expm1(-_LOADS)


def chance_of_a_false_match(bits: int, loads: Array) -> Array:
    """Return F, such that two sets agree by chance in the share F x y of the registers in use.

    x and y are the shares of their union that only the one and only the other has, and `loads` the
    union's members for each register.
    """
    return np.interp(loads, _LOADS, _chances(bits))


class BbitLayout(SampleLayout):
    def __init__(self, backend: Backend, settings: Settings) -> None:
        super().__init__(backend, settings)
        self.bits, self.key = settings.bits, derive_key(settings.seed, "bbit")
        self.rule = BYTES if self.bits == 8 else SHORTS

    @cached_property
    def signer(self) -> Signer:
        """For building rows, and their witnesses, straight from texts."""
        return Signer(self.words, self.bits, self.key, witnesses.key_of(self.settings.seed))

    def build(self, sets: Sets) -> Words:
        return self.backend.bbit.build(sets, self.words, self.bits, self.key)

    def insert(self, table: Words, rows: Vertices, ids: Vertices) -> None:
        self.backend.bbit.insert(table, self.bits, self.key, rows, ids)

    def traits(self, table: Words, sizes: Totals) -> Counts:
        """A pair takes the larger trait. False matches matter where the two sets are alike in size,
        so each is worked out for a union of twice its own."""
        largest = int(sizes.max()) if len(sizes) else 0
        if largest > len(sizes) + _LONGEST_TABLE:  # only a Bipartite's sets can be so large
            chances = chance_of_a_false_match(self.bits, to_numpy(sizes) * (2 / self.settings.size))
            return self.backend.asarray((chances / CHANCE_UNIT).astype(np.int32))
        loads = np.arange(largest + 1) * (2 / self.settings.size)
        by_size = chance_of_a_false_match(self.bits, loads) / CHANCE_UNIT
        return self.backend.asarray(by_size.astype(np.int32)).take(sizes)

    def estimate_sizes(self, table: Words) -> Scores:
        """The members are as dense as the least ones are in the stretches that lead up to them."""
        used, covered = (
            self.backend.bbit.sum_levels(table, self.bits, self.backend.asarray(values))
            for values in _level_values(self.bits)
        )
        return self.backend.xp.maximum(used * (self.settings.size - 1.0) * _UNIT / covered, used)

    def trials(self, xp: Any, b: Scores, union: Scores) -> Scores:
        return -self.settings.size * xp.expm1(-union / self.settings.size)

    def false_share(self, xp: Any, a: Scores, b: Scores, hits: Scores) -> Scores:
        steps = xp.searchsorted(xp.asarray(_LOADS[:-1]), (a + b) / self.settings.size)
        # Each false hit uses up a member of either set, which makes the next less likely.
        fewer = xp.exp(-xp.maximum(hits - 1, 0.0) * (1 / a + 1 / b) / 2)
        return xp.asarray(_chances(self.bits))[steps] * a * b / (a + b) ** 2 * fewer
