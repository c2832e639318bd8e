"""A graph's arcs in both directions, with lengths or without."""

import numpy as np

from pggpu import checks
from pggpu.backends import Array, Backend, Csr
from pggpu.backends.balls import Arcs
from pggpu.graph import Graph, require_plain_weights
from pggpu.ragged import transposed


def arcs_of(g: Graph, weighted: bool = False) -> Arcs:
    """With `weighted`, weights are lengths; a graph that has none still counts hops."""
    csr = g._csr
    if checks.flag("weighted", weighted) and csr.weights is not None and csr.num_arcs:
        require_plain_weights(g, "lengths")
    else:
        csr = csr._replace(weights=None)
    return Arcs(csr, transposed(g._backend, csr) if g.directed else csr)


def weak_roots(backend: Backend, arcs: Arcs) -> Array:
    """Return the smallest vertex of each vertex's component, with directions ignored."""
    csr = arcs.forward
    if arcs.backward is not csr:
        sources = backend.arc_sources(csr)
        csr, _ = backend.build_csr(sources, csr.indices, None, csr.num_rows, True, "max")
    return backend.component_roots(csr)


def distances_from_each(backend: Backend, csr: Csr, sources: Array) -> Array:
    starts = Csr(backend.xp.arange(len(sources) + 1, dtype=np.int64), sources.astype(np.int32))
    return backend.distances_from(csr, starts)
