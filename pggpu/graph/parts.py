"""Parts of a graph, which keep its labels and weights."""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.tensors import is_tensor
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.nearby import distinct
from pggpu.support.arrays import Flags, Vertices
from pggpu.support.batches import taken
from pggpu.support.ragged import Csr


def as_mask(backend: Backend, values: Any, count: int, name: str) -> Flags:
    Labels(backend, count).question_index(values, name)  # as in a table that has been sorted
    mask = values if is_tensor(values) and hasattr(values, "dtype") else np.asarray(values)
    if mask.shape != (count,) or not (count == 0 or str(mask.dtype).endswith("bool")):
        raise ValueError(
            f"{name} must be {count:,} booleans, not {mask.dtype} of shape {tuple(mask.shape)}"
        )
    return backend.asarray(mask).astype(bool, copy=False)


def chosen(labels: Labels, vertices: Any) -> Vertices:
    """Take labels, in any order and with repeats, or a mask. Return rising positions."""
    backend = labels.backend
    if isinstance(vertices, set | frozenset):
        vertices = list(vertices)
    first = vertices[0] if isinstance(vertices, list | tuple) and vertices else None
    kind = getattr(vertices, "dtype", getattr(vertices, "type", ""))  # pyarrow has the latter
    is_array = isinstance(kind, np.dtype)  # whose name would be slow to spell
    if isinstance(first, bool | np.bool_) or (
        kind == "?" if is_array else "bool" in str(kind).lower()
    ):
        if labels.values is not None:
            labels.question_index(vertices, "vertices")
        mask = as_mask(backend, vertices, labels.count, "vertices")
        return backend.xp.flatnonzero(mask).astype(np.int32)
    return distinct(backend, labels.locate(vertices, "vertices").ravel(), labels.count)


def among(backend: Backend, csr: Csr, rows: Vertices) -> Csr:
    """Return the lists of some rising vertices, with only their arcs to one another."""
    part, places = backend.subgraphs.induce(csr._replace(weights=None), rows)
    return (
        part if csr.weights is None else part._replace(weights=taken(backend, csr.weights, places))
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
