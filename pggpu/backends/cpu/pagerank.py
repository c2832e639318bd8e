"""Finishing a step of PageRank.

Blocks are read as flat arrays, in tiles that hold whole rows, so the loop vectorises at any width.
Each span of tiles has its own partial sums: totals do not depend on who ran which.
"""

import numpy as np

from pggpu.backends.contracts.pagerank import Step
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.simd.views import table_row, window
from pggpu.support.arrays import Block, Scores

_TILE = 128
_SPAN = 128 * _TILE


def settle(step: Step, arrivals: Block, flows: Block, earlier: Block) -> np.ndarray:
    spans, width = -(-flows.size // _SPAN), flows.shape[1]
    degrees, restart, *blocks = (x.reshape(-1) for x in (*step[:2], arrivals, flows, earlier))
    flat = Step(degrees, restart, step.alpha, np.tile(step.lost, _TILE // width), step.stride)
    sums = np.zeros((2, spans, _TILE))
    pool.run(_settle, spans, flat, *blocks, *sums, work=flows.size, is_pass=True)
    return sums.sum(axis=1).reshape(2, -1, width).sum(axis=1)


@kernel
def _settle(
    queue: Queue,
    step: Step,
    arrivals: Scores,
    flows: Scores,
    earlier: Scores,
    moving: Block,
    changes: Block,
) -> None:
    """Take the step in each cell, and add to the span's sums."""
    alpha, lost, stride = step.alpha, step.lost, step.stride
    for span in claim(queue):
        moved, changed = table_row(moving, span), table_row(changes, span)
        for start in range(span * _SPAN, min((span + 1) * _SPAN, len(flows)), _TILE):
            stop = min(start + _TILE, len(flows))
            degrees, restart = window(step.degrees, start, stop), window(step.restart, start, stop)
            arrived, old = window(arrivals, start, stop), window(flows, start, stop)
            new = window(earlier, start, stop)
            for j in range(len(new)):
                rank = alpha * arrived[j] + lost[j] * restart[j]
                size = degrees[j] if degrees[j] > 0 else 1.0
                changed[j] += abs(rank - old[j] * size)
                new[j] = stride * (rank / size) + (1 - stride) * new[j]
                moved[j] += new[j] * degrees[j]
