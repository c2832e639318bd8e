"""Shingles of texts, as sets or straight into MinHash rows."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.minhash import WITNESSES
from pggpu.backends.contracts.shingles import Folding, Grams, HashSets, Signatures, Signer
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.support.arrays import Totals, Vertices
from pggpu.support.ragged import Texts, offsets_of

_TILE = 4096  # as in texts.cuh
_PIECE = 512  # hashes of a set that one warp looks for


def batch_bytes() -> int:
    return 1 << 25


def _tiled(texts: Texts) -> tuple[int, tuple[Any, ...]]:
    """Return the threads that the texts keep busy, and the fields of texts.cuh's `Texts`."""
    xp, tiles = gpu.xp, -(-len(texts.data) // _TILE)
    firsts = xp.searchsorted(texts.offsets[1:-1], xp.arange(tiles + 1) * _TILE, side="right")
    return tiles * WARP, (*texts, firsts, len(texts.data))


def hash_sets(texts: Texts, grams: Grams) -> HashSets:
    xp, n = gpu.xp, texts.num_texts
    # Room for the most that there can be spares a pass that would count them.
    room = len(texts.data) if grams.of_chars else (len(texts.data) + n) // 2
    hashes, owners = xp.empty(room, np.uint64), xp.empty(room, np.int32)
    total = xp.zeros(1, np.uint64)
    gpu.launch("shingles.list_shingles", *_tiled(texts), grams, hashes, owners, total)
    hashes = hashes[: int(total[0])].view(np.int64)
    order = xp.argsort(hashes)
    order = order[xp.argsort(owners[order], kind="stable")]
    hashes, owners, is_new = hashes[order], owners[order], xp.full(len(order), True)
    is_new[1:] = (hashes[1:] != hashes[:-1]) | (owners[1:] != owners[:-1])
    kept = xp.flatnonzero(is_new)
    return HashSets(xp.searchsorted(owners[kept], xp.arange(n + 1, dtype=np.int32)), hashes[kept])


def sign(texts: Texts, grams: Grams, signer: Signer) -> Signatures:
    xp, n = gpu.xp, texts.num_texts
    table, witnesses = xp.zeros((n, signer.words), np.uint32), xp.zeros((n, WITNESSES), np.uint64)
    made = Signatures(table, witnesses, xp.zeros(n, np.uint64))
    registers = table, signer.words, signer.bits, signer.key
    gpu.launch(
        "shingles.sign_texts", *_tiled(texts), grams, registers, signer.witness_key, *made[1:]
    )
    return made


def fold(texts: Texts, folding: Folding) -> Texts:
    xp, table = gpu.xp, (folding.entries, len(folding.entries), folding.pool)
    launch = gpu.bind("shingles.fold_texts", *_tiled(texts), table)
    sizes = xp.zeros(texts.num_texts + len(texts.data) // _TILE + 1, np.int64)
    launch(sizes, xp.empty(0, np.uint8), False)
    starts = offsets_of(xp, sizes)
    folded = xp.empty(int(starts[-1]), np.uint8)
    launch(starts, folded, True)
    return Texts(folded, starts[xp.arange(len(texts.offsets)) + texts.offsets // _TILE])


def count_shared(sets: HashSets, us: Vertices, vs: Vertices) -> Totals:
    xp, pieces = gpu.xp, (sets.sizes()[us] + (_PIECE - 1)) // _PIECE
    starts, counts = offsets_of(xp, pieces), xp.zeros(len(us), np.uint64)
    threads = int(starts[-1]) * WARP
    gpu.launch("shingles.count_shared", threads, *sets, us, vs, starts, len(us), _PIECE, counts)
    return counts.view(np.int64)
