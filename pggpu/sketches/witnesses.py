"""Whole hashes beside the rows of a sketch that has no graph.

A search tries so many pairs that small sets match by chance in any register or 31-bit hash. Each
set therefore keeps its four greatest 64-bit hashes too. They list a set of up to three members, and
of larger ones they prove that some members are common or that some are not. Like the rows, they
depend only on the set, and merge.
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.minhash import UNWITNESSED, WITNESSES
from pggpu.graph.label_hashes import label_keys
from pggpu.graph.lists import AnyGraph, lists_of
from pggpu.support.arrays import Flags, Keys, Vertices
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key


def no_members(backend: Backend, count: int) -> Keys:
    return backend.xp.zeros((count, WITNESSES), np.uint64)


def unknown(backend: Backend, count: int) -> Keys:
    """For sets from a file that has none. They stay unknown whatever is added or merged."""
    return ~no_members(backend, count)


def are_unknown(witnesses: Keys) -> Flags:
    return witnesses[:, 0] == np.uint64(UNWITNESSED)


def key_of(seed: int) -> int:
    return derive_key(seed, "witnesses")


def add(backend: Backend, seed: int, witnesses: Keys, rows: Vertices, members: Keys) -> None:
    """`members` are `label_keys`."""
    backend.minhash.add_witnesses(witnesses, key_of(seed), rows, members)


def of_lists(backend: Backend, seed: int, lists: Csr, keys: Keys) -> Keys:
    """`keys` has those of the labels at which the lists point."""
    witnesses, rows = no_members(backend, lists.num_rows), backend.csr.arc_sources(lists)

    def add_some(arcs: slice) -> None:
        add(backend, seed, witnesses, rows[arcs], keys.take(lists.indices[arcs]))

    backend.in_batches(add_some, lists.num_arcs, bulk=True)
    return witnesses


def of_graph(g: AnyGraph, seed: int) -> Keys:
    lists, keys = lists_of(g), g.backend.xp.zeros(g.csr.num_rows, np.uint64)
    keys[len(keys) - lists.members.count :] = label_keys(g.backend, lists.members.all())
    return of_lists(g.backend, seed, lists.sets, keys)


def merged(backend: Backend, first: Keys, second: Keys) -> Keys:
    """Return those of the unions, row by row."""
    xp = backend.xp
    both = xp.sort(xp.concatenate([first, second], axis=1))
    both[:, :-1] *= (both[:, :-1] != both[:, 1:]) | (both[:, :-1] == np.uint64(UNWITNESSED))
    return xp.sort(both)[:, : -WITNESSES - 1 : -1].copy()
