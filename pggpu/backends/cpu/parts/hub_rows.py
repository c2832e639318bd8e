"""Bit rows for the hubs of a graph whose vertices are numbered by falling degree.

Every arc of such a graph leads to a smaller number, and nearly all arcs of a skewed one end in a
few thousand hubs. Hub v gets one bit for each vertex before it, with no hashing and no collisions.
The rows are read a column of 512 bits at a time.
"""

import numpy as np
from numpy import uint32

from pggpu.backends.cpu.parts.common import offsets_from_sizes, set_bit
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.vectors import LANES
from pggpu.backends.cpu.simd.views import row
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

COLUMN_BITS = 32 * LANES
COLUMN_SHIFT = COLUMN_BITS.bit_length() - 1
_MOST_HUBS = 1 << 15  # 64 MiB of bit rows; also keeps uint16 tallies from overflowing
MOST_COLUMNS = _MOST_HUBS // COLUMN_BITS


def _count_hubs(ranked: Csr, sparsity: int) -> int:
    """Give bit rows to the prefix of vertices that gains the most from them."""
    sizes = np.diff(ranked.indptr[: _MOST_HUBS + 1])
    gains = offsets_from_sizes(sparsity * sizes - np.arange(len(sizes)))
    return int(gains.argmax())


def hub_rows(ranked: Csr, sparsity: int) -> tuple[Array, Array]:
    """Return the hubs' bit rows in CSR form. Row v is whole columns, and reaches past bit v.

    A row is taken to pay while its hub has an arc for every `sparsity` bits.
    """
    hubs = _count_hubs(ranked, sparsity)
    starts = offsets_from_sizes((np.arange(hubs) // COLUMN_BITS + 1) * LANES)
    bits = pool.aligned_zeros(starts[-1], uint32)
    work = int(ranked.indptr[hubs])
    pool.run(_fill_hub_rows, hubs, ranked.indptr, ranked.indices, starts, bits, work=work)
    return starts, bits


@kernel
def _fill_hub_rows(queue: Array, indptr: Array, indices: Array, starts: Array, bits: Array) -> None:
    for v in claim(queue):
        words = row(starts, bits, v)
        for w in row(indptr, indices, v):
            set_bit(words, w)


@inline
def sort_by_length(vertices: Array, starts: Array, ends: Array, offsets: Array) -> int:
    """List the offsets of the hubs among `vertices`, longest row first, and return its columns.

    The rows that reach column c are then offsets[:ends[c]]. `ends` must come in as zeros.
    """
    hubs, columns = len(starts) - 1, 0
    for v in vertices:
        if v < hubs:
            ends[v >> COLUMN_SHIFT] += 1
            columns = max(columns, (v >> COLUMN_SHIFT) + 1)
    start = 0
    for column in range(columns - 1, -1, -1):
        start, ends[column] = start + ends[column], start
    for v in vertices:
        if v < hubs:
            offsets[ends[v >> COLUMN_SHIFT]] = starts[v]
            ends[v >> COLUMN_SHIFT] += 1
    return columns
