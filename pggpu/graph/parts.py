"""Parts of a graph, which keep its labels and weights."""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.tensors import is_tensor
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.rows import keep_arcs
from pggpu.support.arrays import Flags, Vertices
from pggpu.support.ragged import Csr


def as_mask(backend: Backend, values: Any, count: int, name: str) -> Flags:
    Labels(backend, count).question_index(values, name)  # as in a table that has been sorted
    mask = values if is_tensor(values) and hasattr(values, "dtype") else np.asarray(values)
    if mask.shape != (count,) or not (count == 0 or str(mask.dtype).endswith("bool")):
        raise ValueError(
            f"{name} must be {count:,} booleans, not {mask.dtype} of shape {tuple(mask.shape)}"
        )
    return backend.asarray(mask).astype(bool, copy=False)


def marked(labels: Labels, vertices: Any) -> Flags:
    """Take labels, in any order and with repeats, or a mask."""
    if isinstance(vertices, set | frozenset):
        vertices = list(vertices)
    first = vertices[0] if isinstance(vertices, list | tuple) and vertices else None
    kind = getattr(vertices, "dtype", getattr(vertices, "type", ""))  # pyarrow has the latter
    if isinstance(first, bool | np.bool_) or "bool" in str(kind).lower():
        if labels.values is not None:
            labels.question_index(vertices, "vertices")
        return as_mask(labels.backend, vertices, labels.count, "vertices")
    mask = labels.backend.xp.zeros(labels.count, bool)
    mask[labels.locate(vertices, "vertices").ravel()] = True
    return mask


def among(labels: Labels, csr: Csr, kept: Flags) -> tuple[Labels, Csr]:
    backend, xp = labels.backend, labels.backend.xp
    rows, numbers = xp.flatnonzero(kept), xp.cumsum(kept, dtype=np.int32) - 1
    indptr, indices, weights = keep_arcs(
        backend, csr, kept[backend.csr.arc_sources(csr)] & kept[csr.indices]
    )
    return labels.some(rows), Csr(
        xp.concatenate([indptr[rows], indptr[-1:]]), numbers[indices], weights
    )


def some_edges(edges: EdgeList, kept: Flags, keep_vertices: bool) -> EdgeList:
    labels, places = edges.labels, edges.labels.backend.xp.flatnonzero(kept)
    us, vs, weights = (None if column is None else column[places] for column in edges[1:])
    if not keep_vertices:
        used, (us, vs) = number_labels(labels.backend, us, vs)
        labels = labels.some(used.all())
    return EdgeList(labels, us, vs, weights)


def component_roots(backend: Backend, csr: Csr, directed: bool, strong: bool = False) -> Vertices:
    """Return the smallest vertex of each vertex's component."""
    if directed and strong:
        return backend.components.find_strong_roots(csr)
    return backend.components.find_roots(csr, directed)
