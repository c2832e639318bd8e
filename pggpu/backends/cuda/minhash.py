"""MinHash rows of both kinds."""

import numpy as np

from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import (
    lanes_for,
    lanes_to_compare,
    lists,
    new_keepers,
    record,
    threads_for_smallest,
)
from pggpu.support.arrays import Counts, Keys, Vertices, Words
from pggpu.support.ragged import Csr

_ARCS_PER_PIECE = 64  # as in minhash.cu


def build_khash(csr: Csr, keys: Keys) -> Words:
    k = len(keys)
    table = gpu.xp.full((csr.num_rows, k), NO_HASH, np.uint32)
    threads = k * -(-csr.num_arcs // _ARCS_PER_PIECE)
    gpu.launch("minhash.take_minima", threads, *lists(csr), gpu.xp.asarray(keys), k, table)
    return table


def khash_matches(table: Words, us: Vertices, vs: Vertices) -> Counts:
    matches, lanes = gpu.xp.empty(len(us), np.int32), lanes_to_compare(table)
    rows = (table, table.shape[1], lanes)
    gpu.launch("minhash.match_minima", len(us) * lanes, *rows, us, vs, len(us), matches)
    return matches


def build_onehash(csr: Csr, k: int, key: int) -> Words:
    table = gpu.xp.empty((csr.num_rows, k), np.uint32)
    threads = threads_for_smallest(csr.num_arcs + WARP * csr.num_rows, k)
    gpu.launch("minhash.keep_smallest", threads, record(csr), key, new_keepers(threads, k), table)
    return table


def onehash_overlap(table: Words, csr: Csr, us: Vertices, vs: Vertices) -> tuple[Counts, Counts]:
    shared, seen = gpu.xp.empty(len(us), np.int32), gpu.xp.empty(len(us), np.int32)
    lanes = lanes_for(table.shape[1])
    rows = (table, table.shape[1], lanes, csr.indptr)
    gpu.launch("minhash.overlap_smallest", len(us) * lanes, *rows, us, vs, len(us), shared, seen)
    return shared, seen


def add_witnesses(witnesses: Keys, key: int, rows: Vertices, members: Keys) -> None:
    gpu.launch("minhash.offer_witnesses", len(rows), witnesses, key, rows, members, len(rows))


def compare_witnesses(witnesses: Keys, us: Vertices, vs: Vertices) -> Counts:
    counts = gpu.xp.empty((3, len(us)), np.int32)
    gpu.launch("minhash.compare_witnesses", len(us), witnesses, us, vs, len(us), counts)
    return counts
