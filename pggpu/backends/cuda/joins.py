"""Pairs of rows that share a key, and the summaries from which keys and filters are made."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.joins import SIGNATURE_WORDS, Bands, Join
from pggpu.backends.cuda.csr import arc_sources
from pggpu.backends.cuda.runtime.launcher import WARP, gpu
from pggpu.backends.cuda.runtime.schemes import (
    arc_threads,
    launches_for,
    listed,
    record,
    threads_for_arcs,
)
from pggpu.support import arithmetic
from pggpu.support.arrays import Keys, Vertices, Words
from pggpu.support.ragged import Csr, offsets_of


def sign_rows(csr: Csr) -> tuple[Words, Keys]:
    signatures = gpu.xp.zeros((csr.num_rows, SIGNATURE_WORDS), np.uint32)
    hashes = gpu.xp.zeros(csr.num_rows, np.uint64)
    gpu.launch("joins.sign_rows", arc_threads(csr), record(csr), signatures, hashes)
    return signatures, hashes


def hash_bands(table: Words, rule: int, rows: Vertices, bands: Bands) -> Vertices:
    buckets = gpu.xp.empty((len(rows), bands.number), np.int32)
    sketch = table, table.shape[1], rule
    threads = len(rows) * -(-bands.number // (WARP // bands.width)) * WARP
    gpu.launch("joins.hash_bands", threads, sketch, rows, len(rows), tuple(bands), buckets)
    return buckets


def order_of(keys: Vertices) -> Vertices:
    return arithmetic.order_of(gpu.xp, keys)


def spare_fillers(keys: Csr, postings: Csr, groups: Vertices) -> tuple[Csr, Vertices]:
    xp, (starts, rows, _) = gpu.xp, postings
    fillers = groups[rows[xp.minimum((starts[:-1] + starts[1:]) // 2, len(rows) - 1)]]
    others = xp.flatnonzero(groups[rows] != fillers[arc_sources(postings)])
    both = Csr(
        xp.concatenate([starts[:-1], xp.searchsorted(others, starts) + len(rows)]),
        xp.concatenate([rows, rows[others]]),
    )
    is_filler = groups[arc_sources(keys)] == fillers[keys.indices]
    return both, keys.indices + is_filler.astype(np.int32) * postings.num_rows


def find_pairs(join: Join, sources: Vertices, room: int) -> tuple[Vertices, Vertices] | None:
    xp, probes, asked = gpu.xp, listed(join.keys, sources), _record(join)
    count = int(probes[2][-1])
    runs = xp.empty(count, np.int64), *(xp.empty(count, np.int32) for _ in range(3))
    gpu.launch("joins.find_runs", threads_for_arcs(count + len(sources)), asked, probes, runs)
    offsets = offsets_of(xp, runs[1])
    tried = int(offsets[-1])
    us, vs = (xp.empty(min(room, tried), np.int32) for _ in range(2))
    total = xp.zeros(1, np.uint64)
    threads, launches = threads_for_arcs(tried + count) if tried else 0, launches_for(tried)
    job = asked, runs, offsets, count, (us, vs, total, len(us))
    for launch in range(launches):
        gpu.launch("joins.filter_runs", threads, *job, launch, launches)
    found = int(total[0])
    return (us[:found], vs[:found]) if found <= room else None


def _record(join: Join) -> tuple[Any, ...]:
    signatures, sizes, need, by_place = join.filter
    optional = (array if len(array) else None for array in (join.groups, signatures))
    lists = record(join.keys), record(join.postings), join.lists, join.lows
    return *lists, join.highs, join.reach, *optional, sizes, *need, by_place
