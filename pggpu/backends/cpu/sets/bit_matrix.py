"""The edges among one vertex's successors, as a row of 64-bit words for each of them."""

from typing import NamedTuple, TypeAlias

from numpy import uint8, uint32, uint64
from numpy.typing import NDArray

from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import lowest_bit, popcount, prefetch
from pggpu.backends.cpu.simd.popcounts import popcount_and
from pggpu.backends.cpu.simd.vectors import take_flags
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Bytes, Counts, Vertices
from pggpu.support.ragged import Csr

Bits: TypeAlias = NDArray[uint64]


class Neighborhood(NamedTuple):
    """A worker's copy of the adjacency among one vertex's successors."""

    matrix: Bits
    flags: Bytes  # one row of it, while that is being found
    places: Counts  # each successor's flag; all other vertices go to the spare flags before those


def new_neighborhoods(n: int, longest: int) -> pool.PerWorker[Neighborhood]:
    words, zeros = longest // 64 + 1, pool.aligned_zeros
    return pool.PerWorker(
        lambda: Neighborhood(
            zeros(longest * words, uint64), zeros(64 + 64 * words, uint8), zeros(n, uint32)
        ),
        nbytes=8 * longest * words + 4 * n,
    )


@inline
def bit(position: int) -> uint64:
    return uint64(1) << uint64(position & 63)


@inline
def fill_matrix(
    graph: Csr, mine: Vertices, words: int, local: Neighborhood, symmetric: bool
) -> None:
    matrix, flags, places = local
    for i in range(len(mine)):
        places[mine[i]] = 64 + i
    for i in range(len(mine) * words):
        matrix[i] = 0
    for i in range(len(mine)):
        prefetch(graph.indices, graph.indptr[mine[min(i + 2, len(mine) - 1)]])
        for w in neighbors(graph, mine[i]):
            flags[places[w]] = 1
        column, own = window(matrix, i >> 6, len(matrix)), bit(i)
        for word in range(words):
            left = take_flags(flags, 64 + 64 * word)
            matrix[uint64(i * words + word)] |= left
            while symmetric and left:
                column[uint64((64 * word + lowest_bit(left)) * words)] |= own
                left &= left - uint64(1)
    for v in mine:
        places[v] = 0


@inline
def count_shared(first: Bits, second: Bits) -> int:
    """Most rows have a word or two, for which vectors cost too much."""
    if len(first) > 4:
        return popcount_and(first, second)
    count = popcount(first[0] & second[0])
    for word in range(1, 4):
        if word < len(first):
            count += popcount(first[word] & second[word])
    return count
