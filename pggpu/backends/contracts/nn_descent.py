"""Improving lists of near points, by measuring the pairs within small groups."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pggpu.support.arrays import Counts, Keys
from pggpu.support.ragged import Csr

STRIDE = 16  # points are padded with zeros to a multiple of this many coordinates
RADIUS = 32_000  # so that a squared distance fits 32 bits
VACANT = 2**64 - 1  # an unused entry. Its point reads as −1


class Lattice(NamedTuple):
    """Points with whole coordinates, whose distances are the same on every device."""

    points: NDArray[np.int16]  # within about RADIUS of the origin
    norms: Counts  # their squared lengths


class NnDescent(Protocol):
    def introduce(self, lattice: Lattice, groups: Csr, lists: Keys) -> None:
        """Offer each other to every two different points of a group, unless both are old.

        With n points, a group names a fresh member u as u, and after those an old one as n + u.
        It has fewer than 2**16 members.

        A point's list holds, in rising order, the least distinct entries that it has been offered.
        An entry is a squared distance, above the 32 bits of the other point.
        """
