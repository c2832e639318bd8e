"""Connected components."""

from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.graph import Graph, on_undirected_graph
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr


@on_undirected_graph
def connected_components(g: Graph) -> Array:
    """Return each vertex's component: 0, 1, ... in the order of their smallest vertices."""
    return number_components(g.backend, g.csr)


def component_sizes(g: Graph) -> np.ndarray:
    """Directions are ignored. Summing merges opposite arcs without a warning."""
    return np.bincount(to_numpy(connected_components(g.to_undirected(combine="sum"))))


def number_components(backend: Backend, csr: Csr) -> Array:
    return number_roots(backend.xp, backend.components.find_roots(csr))


def number_roots(xp: Any, roots: Array) -> Array:
    """Number 0, 1, ... the groups of vertices that name the same root. A root names itself."""
    is_root = roots == xp.arange(len(roots), dtype=np.int32)
    return (xp.cumsum(is_root, dtype=np.int64) - 1)[roots]
