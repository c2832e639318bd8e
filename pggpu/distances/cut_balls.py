"""The MinHash rows that the ends of an edge would have, if the graph lacked that one edge.

Without the edge (u, v), the ball of radius r around u is the union of the balls of radius r − 1
around u's other neighbours. Those are the sketched ones as long as they cannot cross the edge. At
r = 3 they can, but only to end on v itself.
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.distances.pruned_searches import HASH_BITS
from pggpu.graph.labels import sorted_distinct
from pggpu.graph.rows import enumerate_lists, take_rows
from pggpu.support.arrays import Array, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of
from pggpu.support.seeds import permute

MOST_HOPS = 3
_BLOCK = 8  # rows under one node of a hub's tree of unions


def cut_balls(
    backend: Backend, csr: Csr, inner: list[Words], us: Vertices, vs: Vertices, k: int, key: int
) -> list[Words]:
    """Return u's rows for radius 1, 2, ..., each without its arc u → v.

    `inner` has everyone's rows for all but the greatest radius. Those of radius 3 hold v unless it
    was u's only neighbour.
    """
    xp, own = backend.xp, permute(us, key, HASH_BITS).astype(np.uint32)
    ends, places = _distinct(backend, us)
    lists = take_rows(backend, csr._replace(weights=None), ends)
    nearest = backend.minhash.build_onehash(lists, k + 1, key)[places]  # one to spare, for v
    nearest[nearest == permute(vs, key, HASH_BITS).astype(np.uint32)[:, None]] = NO_HASH
    nearest = xp.concatenate([nearest, own[:, None]], axis=1)
    nearest.sort()
    balls = [nearest[:, :k]]
    skipped = backend.nearest.find_arcs(csr, us, vs) - csr.indptr[us]
    for table in inner:
        balls.append(rows := _unions_but_one(backend, table, lists, places, skipped))
        rows[:, 0] = xp.minimum(rows[:, 0], own)  # a ball that is not empty has u already
    return balls


def _distinct(backend: Backend, items: Array) -> tuple[Array, Array]:
    values = sorted_distinct(backend.xp, items.copy())
    return values, backend.xp.searchsorted(values, items)


def _unions_but_one(
    backend: Backend, table: Words, lists: Csr, asked: Array, skipped: Array
) -> Words:
    """Unite the rows that each `asked` list names, but for the one at its `skipped` place.

    That is the rest of that place's block, and all the other blocks. So many edges of a hub take
    one pass over its list together, and a logarithm of its length each.
    """
    xp, unite = backend.xp, backend.hyperball.unite
    starts = lists.indptr[asked] + skipped - skipped % _BLOCK
    counts = xp.minimum(lists.indptr[asked + 1] - starts, _BLOCK) - 1
    owners, places = enumerate_lists(backend, counts)
    places += starts[owners] + (places >= (skipped % _BLOCK)[owners])
    unions = unite(table, Csr(offsets_of(xp, counts), lists.indices[places]))
    if len(long := xp.flatnonzero(lists.sizes_at(asked) > _BLOCK)):
        hubs, asked = _distinct(backend, asked[long])
        lists = take_rows(backend, lists, hubs)
        counts = (lists.row_sizes() + _BLOCK - 1) // _BLOCK
        owners, places = enumerate_lists(backend, counts)
        cuts = xp.concatenate([lists.indptr[owners] + _BLOCK * places, lists.indptr[-1:]])
        blocks = Csr(offsets_of(xp, counts), xp.arange(len(owners), dtype=np.int32))
        table = unite(table, Csr(cuts, lists.indices))
        others = _unions_but_one(backend, table, blocks, asked, skipped[long] // _BLOCK)
        halves = xp.stack([unions[long], others], axis=1).reshape(2 * len(long), -1)
        twos = Csr(2 * xp.arange(len(long) + 1), xp.arange(len(halves), dtype=np.int32))
        unions[long] = unite(halves, twos)
    return unions
