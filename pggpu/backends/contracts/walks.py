"""Random walks, node2vec's among them, and neighbours drawn without replacement.

Weights are drawn as whole *ticks*, whose sums are the same in any order. A row has about 2⁶² of
them, and every arc of positive weight has at least one. Without weights each arc is one tick.

A node2vec step from v, after t, is drawn by rejection. A try is an arc of v and a uniform height,
and passes if the height is under the arc's bias.

- Under the *floor*, which is the lesser of 1 and 1/q, it needs no look at t's row.
- In the *band* from there to the *roof*, the greater of them, it must look. If q is above 1, only
  common neighbours pass. So without weights it *turns* to t's row if that is shorter, where v
  stands for the way back, and the band is only as wide as that row.
- Over the roof lies just the *excess* of the way back (Yang and others, KnightKing, 2019).

After as many failures as the shorter row has members, the step lists the common neighbours, and is
drawn exactly. Either way the law is the same.
"""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Array, Offsets, Totals, Vertices
from pggpu.support.ragged import Csr

# As in walks.cu.
BUCKET = 8  # slots of a hashed row that are read at once
VACANT = -1
FEWEST_TRIES, MOST_TRIES = 8, 4096
FINE = 1 << 20  # ticks; fewer are too rough for a bias to magnify, so the weights are read
SHUFFLE_ROUNDS = 16  # and one more for each bit of the row's length


class Law(NamedTuple):
    """After t → v, an arc v → x counts 1/p times if x is t, once if t → x exists, or else 1/q."""

    csr: Csr
    ticks: Array  # uint64 running totals over the arcs, from 0, which wrap; None without weights
    hashed: Array  # from `hash_rows`; None if q is 1
    p: float
    q: float
    directed: bool


class Levels(NamedTuple):
    """The depths of a try's three layers, and of the way back's bias in and above the first."""

    floor: float
    band: float
    excess: float
    back_in_floor: float
    back_in_band: float


def levels_of(law: Law) -> Levels:
    back, (floor, roof) = 1 / law.p, sorted([1.0, 1 / law.q])
    excess, above_floor = max(back - roof, 0.0), max(back - floor, 0.0)
    return Levels(floor, roof - floor, excess, min(back, floor), above_floor)


def hashed_size(csr: Csr) -> int:
    """Row u's buckets begin at number indptr[u] // 4 + u, so under half of its slots are used."""
    return BUCKET * (csr.num_arcs // 4 + csr.num_rows)


class Walks(Protocol):
    def hash_rows(self, csr: Csr) -> Vertices:
        """Make each row a hash set. Where a member lies depends on the device and the run."""

    def walk(self, law: Law, starts: Vertices, length: int, key: int) -> Totals:
        """Return a row of length + 1 vertices for each start. One with no ticks repeats."""

    def sample_rows(self, csr: Csr, rows: Vertices, offsets: Offsets, key: int) -> Vertices:
        """Fill offsets[i]..offsets[i + 1] with distinct members of rows[i], which has that many.

        They are the whole row, or the start of a swap-or-not shuffle (Hoang, Morris and Rogaway,
        2012) that the key and the vertex fix. That takes no memory, and never reads the rest.
        """
