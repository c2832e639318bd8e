"""Finding what is wrong with adjacency lists that came from a file.

Rows are too short for vector loops. So a block of arcs first gets the row of each, and every test
is then one flat loop. No index is followed, so any bytes are safe to inspect.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, uint32, uint64

from pggpu.backends.cpu.parts.hashes import mixed
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.simd.views import window
from pggpu.support.arrays import Key, Offsets, Vertices, Weights, Words
from pggpu.support.ragged import Csr

_BLOCK = 2048  # arcs, which stay in the first cache with their rows


class Findings(NamedTuple):
    outside: bool
    out_of_order: bool
    not_finite: bool
    loops: bool
    backward: bool  # an arc leads to an earlier vertex
    balance: int  # over all the arcs of a symmetric graph, these sum to 0 modulo 2**64


def inspect(csr: Csr, arcs: slice, targets: range, key: int | None) -> Findings:
    """Inspect some arcs, whose offsets are sound. Without a `key` there is no balance."""
    allowed, owners = (targets.start, len(targets)), np.empty(_BLOCK + 1, int32)
    row = int(csr.indptr.searchsorted(arcs.start)) - 1  # of the arc before them
    span = arcs.start, arcs.stop, row
    found = _inspect_arcs(lists(csr), span, allowed, key is not None, uint64(key or 0), owners)
    return Findings(*found)


@kernel
def _inspect_arcs(
    csr: Csr,
    span: tuple[int, int, int],
    allowed: tuple[int, int],
    weigh: bool,
    key: Key,
    owners: Vertices,
) -> tuple[bool, bool, bool, bool, bool, Key]:
    """Return the fields of `Findings`. `allowed` is the first target, and how many there are."""
    (indptr, indices, weights), (start, stop, row) = csr, span
    least, count = uint32(allowed[0]), uint32(allowed[1])
    outside = out_of_order = not_finite = loops = backward = False
    balance = uint64(0)
    for first in range(start, stop, _BLOCK):
        end = min(first + _BLOCK, stop)
        row = _find_owners(indptr, first, end, row, owners)
        us, vs = window(owners, 1, end - first + 1), window(indices, first, end)
        for i in range(len(vs)):
            outside |= bool(uint32(vs[i] - least) >= count)
            loops |= vs[i] == us[i]
            backward |= vs[i] < us[i]
        skip = int(first == 0)  # which has no arc before it
        rows, ends = window(owners, skip, end - first + 1), window(indices, first + skip - 1, end)
        for i in range(len(ends) - 1):
            out_of_order |= (rows[i] == rows[i + 1]) & (ends[i] >= ends[i + 1])
        values = window(weights, first, end) if len(weights) else window(weights, 0, 0)
        for i in range(len(values)):
            not_finite |= not abs(values[i]) < np.inf
        if weigh:
            balance += _balance_of(us, vs, values, key)
    return outside, out_of_order, not_finite, loops, backward, balance


@inline
def _find_owners(indptr: Offsets, first: int, end: int, row: int, owners: Vertices) -> int:
    """List the rows of arcs first - 1 to end - 1. Given the first of those, return the last."""
    steps = window(owners, 0, end - first + 1)
    for i in range(len(steps)):
        steps[i] = 0
    total = row
    while indptr[uint64(row + 1)] < end:
        row += 1
        steps[uint64(indptr[uint64(row)] - first + 1)] += 1
    for i in range(len(steps)):
        total += steps[i]
        steps[i] = total
    return row


@inline
def _balance_of(us: Words, vs: Words, weights: Weights, key: Key) -> uint64:
    """Add the hash of an edge on its way up, and subtract it on its way down."""
    total = uint64(0)
    for i in range(len(vs)):
        u, v = us[i], vs[i]
        hashed = mixed((uint64(min(u, v)) << uint64(32) | uint64(max(u, v))) + key)
        if len(weights):
            hashed = mixed(hashed ^ np.float64(weights[i] + 0.0).view(uint64))  # -0.0 equals 0.0
        total += hashed if u < v else uint64(0) - hashed
    return total
