"""Reading adjacency lists, sorted arrays and bit sets inside kernels."""

import numpy as np
from numpy import uint32, uint64

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.backends.cpu.simd.intrinsics import prefetch
from pggpu.backends.cpu.simd.views import neighbors, window
from pggpu.support.arrays import Array, Vertex, Vertices, Weights, Words
from pggpu.support.ragged import Csr

_NO_WEIGHTS = np.empty(0)


@inline
def degree(graph: Csr, u: Vertex) -> int:
    return len(neighbors(graph, u))


@inline
def fetch(words: Words | Vertices) -> None:
    """Start loading the first 16 cache lines of a row; the hardware follows it from there."""
    for word in range(0, min(len(words), 256), 16):
        prefetch(words, word)


@inline
def lower_bound(values: Array, target: Array) -> int:
    """Return how many of the sorted `values` are below `target`, with no unpredictable branch."""
    base, size = 0, len(values)
    if size == 0:
        return 0
    while size > 1:
        half = size >> 1
        base += half & -(values[uint64(base + half - 1)] < target)
        size -= half
    return base + (values[uint64(base)] < target)


@inline
def has_bit(words: Words, position: Vertex) -> Array:
    return uint32(words[uint32(position >> 5)] >> (position & 31)) & uint32(1)


@inline
def set_bit(words: Words, position: Vertex) -> None:
    words[uint32(position >> 5)] |= uint32(1 << (position & 31))


@inline
def mark(words: Words, members: Vertices) -> None:
    for v in members:
        set_bit(words, v)


@inline
def clear(cells: Array) -> None:
    for at in range(len(cells)):
        cells[at] = 0


@inline
def copy_to(target: Array, start: int, source: Array) -> None:
    into = window(target, start, start + len(source))
    for at in range(len(source)):
        into[at] = source[at]


@inline
def unmark(words: Words, members: Vertices) -> None:
    """Clear a bit set that holds just these members, in time that does not depend on its size."""
    if 8 * len(members) > len(words):
        clear(words)
        return
    for v in members:
        words[v >> uint32(5)] = 0


@inline
def count_marked(members: Vertices, words: Words) -> int:
    count = uint32(0)
    for i in range(len(members)):
        count = uint32(count + has_bit(words, members[i]))
    return int(count)


@inline
def add_to_each(sums: Array, ends: Vertices, amount: Array) -> None:
    """A row has no repeats, which the compiler cannot know: four loads may precede four stores."""
    whole = len(ends) & ~3
    for i in range(0, whole, 4):
        four = window(ends, i, i + 4)
        a, b, c, d = four[0], four[1], four[2], four[3]
        sums[a], sums[b], sums[c], sums[d] = (
            sums[a] + amount, sums[b] + amount, sums[c] + amount, sums[d] + amount
        )  # fmt: skip
    for x in window(ends, whole, len(ends)):
        sums[x] += amount


@inline
def position_of(values: Array, target: Array) -> int:
    """Return where the sorted `values` hold `target`, or -1."""
    at = lower_bound(values, target)
    return at if at < len(values) and values[uint64(at)] == target else -1


def or_empty(values: Weights | None) -> Weights:
    """Kernels take an empty array for absent weights, so that each is compiled only once."""
    return _NO_WEIGHTS if values is None else values


def lists(csr: Csr) -> Csr:
    """Return a CSR as kernels take it."""
    return Csr(csr.indptr, csr.indices, or_empty(csr.weights))
