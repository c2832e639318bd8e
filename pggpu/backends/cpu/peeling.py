"""Peeling vertices. parts/pile.py has the rounds, and parts/trusses.py peels edges."""

from numpy import int32

from pggpu.backends.cpu.parts.gathering import BATCH, for_each_batch
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.parts.pile import Peeler, Pile, in_rounds, lower, peel
from pggpu.backends.cpu.parts.trusses import peel_edges as peel_edges
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.support.arrays import Counts, Vertices
from pggpu.support.ragged import Arcs, Csr

# Vertices left. Fewer counts stay in one core's cache, and passing them between cores costs more
# than it saves. That holds longer where hubs draw every worker to the same few.
_FEWEST_SHARED, _FEWEST_SHARED_WITH_HUBS = 1 << 18, 1 << 20
_HUB = 256  # arcs


def peel_vertices(csr: Csr, back: Csr | None = None) -> Counts:
    counts = csr.row_sizes().astype(int32)
    if back is None:
        back = Csr(csr.indptr[:0], csr.indices[:0])
    else:
        counts += back.row_sizes()
    arcs, work = Arcs(lists(csr), lists(back)), csr.num_rows + csr.num_arcs + back.num_arcs
    fewest = _FEWEST_SHARED if counts.max(initial=0) < _HUB else _FEWEST_SHARED_WITH_HUBS
    return peel(_peel_vertices, counts, arcs, work=work, room=2 * BATCH, fewest_shared=fewest)


_lower_neighbors = for_each_batch(lower)


@inline
def _remove(arcs: Arcs, peeler: Peeler, vertices: Vertices, is_shared: bool) -> None:
    _lower_neighbors(peeler, arcs.forward, vertices, peeler.buffer, is_shared)
    if len(arcs.backward.indices):
        _lower_neighbors(peeler, arcs.backward, vertices, peeler.buffer, is_shared)


_go_round = in_rounds(_remove, cost=1)


@kernel
def _peel_vertices(queue: Queue, pile: Pile, buffer: Vertices, arcs: Arcs) -> None:
    """Remove the vertices level by level, lowering their neighbours' counts."""
    _go_round(queue, pile, buffer, arcs)
