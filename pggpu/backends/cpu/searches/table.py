"""A table of distances, with a row for each search. Where they are few, each has a crew."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.crews import crew_size, new_crews
from pggpu.backends.cpu.runtime.jit import inline
from pggpu.support.arrays import Distances
from pggpu.support.ragged import Csr

FILLED_AT_ONCE = 1 << 16  # vertices


def run_searches(
    kernel: Callable[..., None],
    csr: Csr,
    starts: Csr,
    words_for: Callable[[int], int],
    *arguments: Any,
) -> Distances:
    """Run kernel(queue, starts, table, crews, *arguments), where a search has the memory that
    `words_for` its crew's size gives.

    Item i belongs to search i % searches, so every search is begun before any is joined.
    """
    count, work = starts.num_rows, starts.num_rows * (csr.num_rows + csr.num_arcs)
    size, table = crew_size(work, count), np.empty((count, csr.num_rows))
    make = partial(new_crews, size, words := words_for(size))
    crews = make(count) if size > 1 else pool.PerWorker(make, nbytes=4 * words)
    inputs, by_hops = (lists(starts), table, crews, *arguments), csr.weights is None
    pool.run(kernel, count * size, *inputs, work=work, chunk=int(size > 1), is_pass=by_hops)
    return table


@inline
def unreach(distances: Distances) -> None:
    for v in range(len(distances)):
        distances[v] = np.inf
