"""Sketch tables, a run of rows at a time.

Each member goes to the GPU once, as the number that is hashed for it, and each row comes back once.
A hub's list is cut into several, whose rows the host merges.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pggpu.backends.contracts.tables import BOTTOM, BYTES, FILTER, HASHES, SHORTS, Sets
from pggpu.backends.cpu.csr import copy_runs
from pggpu.backends.cpu.runtime.backend import CPU
from pggpu.backends.cuda import adaptive, bbit, bloom, minhash
from pggpu.backends.cuda.runtime.conveyor import Conveyor
from pggpu.backends.tiled.pairs import Runs
from pggpu.support import progress
from pggpu.support.arrays import Keys, Totals, Vertices, Words
from pggpu.support.batches import cut_by_cost, taken
from pggpu.support.ragged import Csr, offsets_of

Table = Words | None  # none where a single row outgrows a tile

_TILE_SHARE = 0.35  # of the room, for each of two. Some kinds take the rest as scratch
_LARGEST_TILE = 1 << 28  # bytes. Larger ones would only take more of the host's memory


def build_bbit(conveyor: Conveyor, sets: Sets, words: int, bits: int, key: int) -> Table:
    rule = BYTES if bits == 8 else SHORTS
    return _build(conveyor, sets, words, rule, lambda csr: bbit.build(Sets(csr), words, bits, key))


def build_bloom(conveyor: Conveyor, sets: Sets, words: int, keys: Keys) -> Table:
    return _build(conveyor, sets, words, FILTER, lambda csr: bloom.build(Sets(csr), words, keys))


def build_khash(conveyor: Conveyor, csr: Csr, keys: Keys) -> Table:
    return _build(conveyor, Sets(csr), len(keys), HASHES, partial(minhash.build_khash, keys=keys))


def build_onehash(conveyor: Conveyor, csr: Csr, k: int, key: int) -> Table:
    return _build(conveyor, Sets(csr), k, BOTTOM, partial(minhash.build_onehash, k=k, key=key))


def build_adaptive(conveyor: Conveyor, hashes: Csr, bits: int, hash_bits: int, words: int) -> Words:
    """The rows of a run make a string of their own, which is moved to its first bit.

    How a row is coded depends on its whole length, so the CPU takes one that outgrows a tile.
    """
    table, indptr = np.zeros(words, np.uint32), hashes.indptr

    def start_of(row: int) -> int:
        return bits * int(indptr[row]) + (2 * bits - 1) * row

    def place(start: int, string: Words) -> None:
        moved = string.astype(np.uint64) << np.uint64(start % 32)
        for at, half in enumerate(moved.view(np.uint32).reshape(-1, 2).T, start // 32):
            table[at : at + len(half)] |= half[: words - at]

    costs = (32 + bits) * hashes.row_sizes() // 8 + 20
    for cut in _cuts(conveyor, costs):
        offsets = indptr[cut.start : cut.stop + 1]
        run = offsets - offsets[0], hashes.indices[offsets[0] : offsets[-1]]
        size = (start_of(cut.stop) - start_of(cut.start)) // 32 + 3
        code, keep = (bits, hash_bits, size), partial(place, start_of(cut.start))
        if costs[cut.start] > _tile_bytes(conveyor):
            keep(CPU.adaptive.build(Csr(*run), *code))
        else:
            conveyor.send(lambda *run, code=code: adaptive.build(Csr(*run), *code), *run, keep=keep)
    return table


def _build(
    conveyor: Conveyor, sets: Sets, words: int, rule: int, job: Callable[[Csr], Words]
) -> Table:
    table, csr = np.empty((sets.num_rows, words), np.uint32), sets.csr
    row_bytes, most = 8 + 4 * words, _tile_bytes(conveyor) // 2
    if row_bytes > most:
        return None
    runs = Runs(np.arange(csr.num_rows, dtype=np.int32), csr.indptr[:-1], csr.row_sizes())
    if sets.owners is not None:
        runs = runs.some(sets.owners)._replace(rows=runs.rows[: sets.num_rows])
    runs = runs.within(most // 4)
    is_first = np.diff(runs.rows, prepend=-1) > 0

    def keep(cut: slice, built: Words) -> None:
        rows, firsts = runs.rows[cut], is_first[cut]
        table[rows[firsts]] = built if firsts.all() else built[firsts]
        for at in np.flatnonzero(~firsts):
            CPU.tables.merge(rule, table, rows[at : at + 1], built[at : at + 1])

    for cut in _cuts(conveyor, row_bytes + 4 * runs.sizes):
        lists = _hashed(csr, runs.some(cut), sets.ids)
        conveyor.send(lambda *lists: job(Csr(*lists)), *lists, keep=partial(keep, cut))
    return table


def _hashed(csr: Csr, runs: Runs, ids: Vertices | None) -> tuple[Totals, Vertices]:
    offsets = offsets_of(np, runs.sizes)
    members = copy_runs(csr.indices, runs.starts, offsets)
    return offsets, members if ids is None else taken(CPU, ids, members)


def _tile_bytes(conveyor: Conveyor) -> int:
    return min(int(conveyor.room * _TILE_SHARE), _LARGEST_TILE)


def _cuts(conveyor: Conveyor, costs: Totals) -> Iterator[slice]:
    if len(cuts := cut_by_cost(np, costs, _tile_bytes(conveyor))) > 1:
        conveyor.clear()
    for cut in cuts:
        progress.report("tiles", cut.start, len(costs))
        yield cut
