"""Random walks, node2vec's among them, and neighbours drawn without replacement."""

import numpy as np

from pggpu.backends.contracts.walks import VACANT, Law, hashed_size, levels_of
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import MOST_STEPS, arc_threads, record
from pggpu.support import progress
from pggpu.support.arrays import Offsets, Totals, Vertices
from pggpu.support.ragged import Csr

_MOST_WALKS = 1 << 20  # in a launch
_MOST_TURNS = 1 << 14  # of one thread in a launch, which waits for each
_READS_PER_TURN = 4


def hash_rows(csr: Csr) -> Vertices:
    slots = gpu.xp.full(hashed_size(csr), VACANT, np.int32)
    gpu.launch("walks.hash_rows", arc_threads(csr), record(csr), slots)
    return slots


def walk(law: Law, starts: Vertices, length: int, key: int) -> Totals:
    width, fields = length + 1, (record(law.csr), *law[1:])
    walks = gpu.xp.empty((len(starts), width), np.int64)
    walks[:, 0] = starts
    plain = width if law.p == law.q == 1 else min(width, 2)
    for first in range(0, len(starts), _MOST_WALKS):
        progress.report("walks", first, len(starts))
        count = min(_MOST_WALKS, len(starts) - first)
        table = walks[first : first + count], first, count, width, key
        turns = min(MOST_STEPS // (_READS_PER_TURN * count), _MOST_TURNS)
        for step in range(1, plain, turns):
            gpu.launch("walks.walk_plainly", count, fields, table, step, min(step + turns, plain))
        if plain < width:
            reached = gpu.xp.full(count, plain, np.int32)
            job = (fields, levels_of(law), table, turns, reached)
            go_on = gpu.bind("walks.walk_with_bias", count, *job)
            go_on()
            while int(reached.min()) < width:
                go_on()
    return walks


def sample_rows(csr: Csr, rows: Vertices, offsets: Offsets, key: int) -> Vertices:
    drawn = gpu.xp.empty(int(offsets[-1]), np.int32)
    gpu.launch("walks.sample_rows", len(drawn), record(csr), rows, offsets, len(rows), key, drawn)
    return drawn
