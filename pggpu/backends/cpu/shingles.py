"""Shingles of texts, as sets or straight into MinHash rows.

Inputs:     UTF-8 bytes and offsets. text/shingling.py hashes one part of one text.
Layout:     Workers claim tiles of bytes, as in text/tiles.py, and never whole texts.
Invariants: Registers and witnesses only rise, and digests are sums, so parts may end in any order.
Heuristics: A text that lies in one tile is written without atomics. A part of a longer one fills a
            row of the worker's own, and then merges it.
"""

from typing import NamedTuple

import numpy as np
from numpy import int32, int64, uint32, uint64

from pggpu.backends.contracts.minhash import WITNESSES
from pggpu.backends.contracts.shingles import Grams, HashSets, Signatures, Signer
from pggpu.backends.cpu.bbit import place, raise_register, registers_of
from pggpu.backends.cpu.minhash import offer_witness
from pggpu.backends.cpu.parts.hashes import label_key, member_id, random_bits
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.hash_sets import as_sets
from pggpu.backends.cpu.sets.hash_sets import count_shared as count_shared
from pggpu.backends.cpu.simd.intrinsics import atomic_add, atomic_max
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.backends.cpu.text.folding import fold as fold
from pggpu.backends.cpu.text.shingling import ROOM, Scratch, find_runs, hash_runs, new_scratch
from pggpu.backends.cpu.text.tiles import (
    count_tiles,
    laid_out,
    loadable,
    new_slots,
    part_of,
    texts_in,
)
from pggpu.support.arrays import Array, Key, Keys, Totals, Vertices, Words
from pggpu.support.ragged import Texts


class _Draft(NamedTuple):
    """A worker's room for the signature of one part."""

    ids: Vertices
    placed: Words
    registers: Array
    witnesses: Keys


def batch_bytes() -> int:
    return 1 << 22


def hash_sets(texts: Texts, grams: Grams) -> HashSets:
    texts, sizes = loadable(texts), new_slots(texts)
    job = _hash_parts, count_tiles(texts), texts, grams, pool.PerWorker(new_scratch)
    pool.run(*job, sizes, np.empty(0, uint64), work=len(texts.data))
    starts, offsets = laid_out(texts, sizes)
    if len(hashes := np.empty(offsets[-1], uint64)):
        pool.run(*job, starts, hashes, work=len(texts.data))
    return as_sets(offsets, hashes.view(int64))


def sign(texts: Texts, grams: Grams, signer: Signer) -> Signatures:
    n = texts.num_texts
    table = pool.aligned_zeros(n * signer.words, uint32).reshape(n, signer.words)
    made = Signatures(table, np.zeros((n, WITNESSES), uint64), np.zeros(n, uint64))
    registers = registers_of(table, signer.bits)

    def new_draft() -> _Draft:
        own = np.zeros(registers.shape[1], registers.dtype), np.zeros(WITNESSES, uint64)
        return _Draft(np.empty(ROOM, int32), np.empty(ROOM, uint32), *own)

    keys, rooms = (uint64(signer.key), uint64(signer.witness_key)), (new_scratch, new_draft)
    arguments = loadable(texts), grams, keys, *map(pool.PerWorker, rooms), registers, *made[1:]
    pool.run(_sign_parts, count_tiles(texts), *arguments, work=len(texts.data))
    return made


@kernel
def _hash_parts(
    queue: Queue, texts: Texts, grams: Grams, scratch: Scratch, slots: Totals, out: Keys
) -> None:
    """Write each part's shingles where its slot says or, with no `out`, count them there."""
    for tile in claim(queue):
        for text in texts_in(texts, tile):
            slot, part = text + tile, part_of(texts, text, tile)
            runs = find_runs(texts.data, part, grams, scratch.edges)
            if len(out) == 0:
                slots[slot] = runs.number
                continue
            hash_runs(texts.data, runs, grams, scratch, window(out, slots[slot], slots[slot + 1]))


@inline
def _keep_greatest(offers: Keys, greatest: Keys) -> None:
    """Find the four greatest, which stay in registers meanwhile."""
    a = b = c = d = uint64(0)
    for each in offers:
        if each > d and (each != a) & (each != b) & (each != c):
            a, b, c, d = max(a, each), max(b, min(a, each)), max(c, min(b, each)), min(c, each)
    greatest[0], greatest[1], greatest[2], greatest[3] = a, b, c, d


@inline
def _sign_part(hashes: Keys, keys: tuple[Key, Key], draft: _Draft, table: Array) -> uint64:
    """Place the shingles, find their witnesses, and return their digest."""
    digest = uint64(0)
    for i in range(len(hashes)):
        member = label_key(hashes[i])
        draft.ids[i], hashes[i] = member_id(member), random_bits(keys[1], member)
        digest += hashes[i]
    _keep_greatest(hashes, draft.witnesses)
    place(keys[0], window(draft.ids, 0, len(hashes)), table, draft.placed)
    return digest


@inline
def _merge_draft(draft: _Draft, registers: Array, witnesses: Keys) -> None:
    for i in range(len(registers)):
        if draft.registers[i] > registers[i]:
            atomic_max(registers, i, draft.registers[i])
        draft.registers[i] = 0
    for each in draft.witnesses:
        offer_witness(witnesses, each)


@kernel
def _sign_parts(
    queue: Queue,
    texts: Texts,
    grams: Grams,
    keys: tuple[Key, Key],
    scratch: Scratch,
    draft: _Draft,
    table: Array,
    witnesses: Keys,
    digests: Keys,
) -> None:
    """Add each part's shingles to its text's row, witnesses and digest."""
    for tile in claim(queue):
        for text in texts_in(texts, tile):
            part = part_of(texts, text, tile)
            runs = find_runs(texts.data, part, grams, scratch.edges)
            hashes = window(scratch.hashes, 0, runs.number)
            hash_runs(texts.data, runs, grams, scratch, hashes)
            digest = _sign_part(hashes, keys, draft, table)
            is_whole = part.high - part.low == part.end - part.begin
            registers = table_row(table, text) if is_whole else draft.registers
            for placed in window(draft.placed, 0, runs.number):
                raise_register(registers, placed)
            if is_whole:
                digests[text] = digest
                for i in range(WITNESSES):
                    witnesses[text, i] = draft.witnesses[i]
            else:
                atomic_add(digests, text, digest)
                _merge_draft(draft, table_row(table, text), table_row(witnesses, text))
