"""Ordering pairs so that those with the same longer row come together, and it is loaded once."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.cpu.parts.radix import sorted_by_key
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.support.arrays import Offsets, Totals, Vertex, Vertices
from pggpu.support.ragged import Csr

_BATCH_PAIRS = 1 << 25  # bounds the memory for sorting them


class Groups(NamedTuple):
    owners: Vertices  # the vertex by which a pair is grouped
    partners: Offsets  # the pair's number in the batch, above its other vertex


@inline
def partner_at(groups: Groups, at: int) -> Vertex:
    """Looking ahead past the end gives the last."""
    return groups.partners[uint64(min(at, len(groups.partners) - 1))] & 0xFFFFFFFF


@inline
def pair_at(groups: Groups, at: int) -> int:
    return groups.partners[at] >> 32


def group_pairs(
    csr: Csr, us: Vertices, vs: Vertices, by_longer: bool = True
) -> Iterator[tuple[slice, Groups, int]]:
    """Yield batches of pairs, grouped by their longer row or else by v, with the total length
    of their other rows."""
    for start in range(0, len(us), _BATCH_PAIRS):
        batch = slice(start, start + _BATCH_PAIRS)
        ends, count = (us[batch], vs[batch]), len(us[batch])
        words, work = np.empty(count, int64), 8 * count
        steps = sum(pool.run(_choose_owners, count, csr.indptr, *ends, by_longer, words, work=work))
        if any(pool.run(_find_descent, count - 1, words, work=work)):
            words = sorted_by_key(words, csr.num_rows.bit_length())
        groups = Groups(np.empty(count, int32), words)
        pool.run(_name_partners, count, *ends, groups, work=work)
        yield batch, groups, steps


@kernel
def _choose_owners(
    queue: Queue, indptr: Offsets, us: Vertices, vs: Vertices, by_longer: bool, words: Totals
) -> int:
    """Put the row by which each pair is grouped above its number. Return the others' length."""
    steps = 0
    for pair in claim(queue):
        u, v = uint32(us[pair]), uint32(vs[pair])
        u_size, v_size = indptr[u + 1] - indptr[u], indptr[v + 1] - indptr[v]
        swap = by_longer & (u_size > v_size)
        words[pair] = int64(u if swap else v) << 32 | pair
        steps += v_size if swap else u_size
    return steps


@kernel
def _find_descent(queue: Queue, words: Totals) -> bool:
    """Whether this worker finds a word that is greater than the next."""
    for at in claim(queue):  # noqa: SIM110  (numba has no generators in `any`)
        if words[at] > words[at + 1]:
            return True
    return False


@kernel
def _name_partners(queue: Queue, us: Vertices, vs: Vertices, groups: Groups) -> None:
    """Turn the sorted words, which lie in `partners`, into groups."""
    for at in claim(queue):
        owner, pair = groups.partners[at] >> 32, uint32(groups.partners[at])
        groups.owners[at] = owner
        groups.partners[at] = int64(pair) << 32 | us[pair] ^ vs[pair] ^ owner
