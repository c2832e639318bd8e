"""Reading the lists that a sketch table is built from."""

from typing import NamedTuple

import numpy as np

from pggpu.backends.contracts.tables import Sets
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Vertex, Vertices, Words
from pggpu.support.ragged import Csr

# Members that are hashed before any is stored, so that the hashing vectorises. A batch runs on
# into the following lists, since most are too short for that on their own.
BATCH = 256

_THEMSELVES = np.empty(0, np.int32)


class Members(NamedTuple):
    """`Sets` as kernels take them, with an empty array for None."""

    csr: Csr
    ids: Vertices
    owners: Vertices


def as_members(sets: Sets) -> Members:
    ids, owners = (_THEMSELVES if each is None else each for each in (sets.ids, sets.owners))
    return Members(lists(sets.csr), ids, owners)


@inline
def id_of(members: Members, v: Vertex) -> np.uint32:
    return np.uint32(members.ids[v] if len(members.ids) else v)


@inline
def span_of(members: Members, row: int) -> tuple[int, int]:
    u = members.owners[row] if len(members.owners) else row
    return members.csr.indptr[u], members.csr.indptr[u + 1]


@inline
def batch_at(members: Members, start: int, spare: Words) -> tuple[Vertices]:
    """Return the ids of up to BATCH arcs, in a tuple since numba returns no bare slice."""
    batch = window(members.csr.indices, start, min(start + BATCH, len(members.csr.indices)))
    for ahead in range(start + BATCH, start + 2 * BATCH, LANES):
        prefetch(members.csr.indices, ahead)
    if len(members.ids) == 0:
        return (batch,)
    for i in range(len(batch)):
        spare[i] = members.ids[batch[i]]
    return (window(spare, 0, len(batch)),)
