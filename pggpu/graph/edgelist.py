"""Validated edges between numbered vertices: what every source of a graph is reduced to."""

import numbers
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.graph.inputs import for_kernel, is_object_array, label_array, real_array
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.matrices import as_matrix, is_boolean, matrix_entries
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.batches import extremes

_SAMPLE_EDGES = 100


class EdgeList(NamedTuple):
    """Loops and repeats may remain. The arrays may be the caller's own, and are only read."""

    labels: Labels
    sources: Array  # int32 positions
    targets: Array
    weights: Array | None  # finite float64


def renamed(edges: EdgeList, names: Any, title: str) -> EdgeList:
    """Give the vertex at each position the label that `names` has there."""
    backend = edges.labels.backend
    labels, (positions,) = number_labels(backend, label_array(backend, names, title))
    return EdgeList(labels, positions[edges.sources], positions[edges.targets], edges.weights)


def united(first: EdgeList, second: EdgeList) -> EdgeList:
    """Return the edges of both, without weights, on the vertices of both."""
    backend = first.labels.backend
    labels, (ours, theirs) = number_labels(backend, first.labels.all(), second.labels.all())
    sources = backend.xp.concatenate([ours[first.sources], theirs[second.sources]])
    targets = backend.xp.concatenate([ours[first.targets], theirs[second.targets]])
    return EdgeList(labels, sources, targets, None)


def checked_columns(backend: Backend, ends: dict[str, Any], weights: Any) -> list[Array]:
    """Return two named columns of labels, and the weights or None, all of one length."""
    columns = {name: label_array(backend, column, name) for name, column in ends.items()}
    if weights is not None:
        weights = real_array(backend, weights, "weights")
        weights = columns["weights"] = weights[:, 0] if weights.shape[1:] == (1,) else weights
    first = next(iter(ends))
    for name, column in columns.items():
        if column.ndim != 1:
            raise ValueError(f"{name} must be one-dimensional, but has shape {column.shape}")
        if len(column) != len(columns[first]):
            raise ValueError(
                f"there are {len(columns[first]):,} {first} but {len(column):,} {name}"
            )
    return [*map(columns.get, ends), weights]


def from_arrays(
    backend: Backend,
    sources: Any,
    targets: Any,
    weights: Any,
    num_vertices: int | None,
    vertices: Any = None,
) -> EdgeList:
    sources, targets, weights = checked_columns(
        backend, {"sources": sources, "targets": targets}, weights
    )
    if vertices is not None:
        named = further_vertices(backend, vertices, num_vertices)
        labels, ends = number_labels(backend, sources, targets, named)
    elif num_vertices is None:
        labels, ends = number_labels(backend, sources, targets)
    else:
        labels = Labels(backend, checks.integer("num_vertices", num_vertices, 0))
        ends = [within(labels, sources, "sources"), within(labels, targets, "targets")]
    return EdgeList(labels, ends[0], ends[1], weights)


def further_vertices(backend: Backend, vertices: Any, num_vertices: int | None) -> Array:
    if num_vertices is not None:
        raise ValueError("give vertices or num_vertices, not both")
    listed = list(vertices) if isinstance(vertices, set | frozenset) else vertices
    return label_array(backend, listed, "vertices").ravel()


def within(labels: Labels, column: Array, name: str) -> Array:
    if len(column):
        for label in (column[0],) if is_object_array(column) else extremes(labels.backend, column):
            if is_object_array(column) or not 0 <= int(label) < labels.count:
                shown = repr(label) if isinstance(label, str) else int(label)
                raise ValueError(
                    f"with num_vertices={labels.count}, labels must be integers from 0 to "
                    f"{labels.count - 1}, but {name} holds {shown}"
                )
    return for_kernel(labels.backend, column, np.int32)


def from_edge_index(
    backend: Backend, edge_index: Any, weights: Any, num_vertices: int | None
) -> EdgeList:
    ends = label_array(backend, edge_index, "edge_index")
    if ends.ndim != 2 or len(ends) != 2:
        raise ValueError(f"edge_index must have shape (2, m), not {ends.shape}")
    if is_object_array(ends):
        raise TypeError("edge_index must hold vertex numbers; from_edges takes any labels")
    if num_vertices is None:
        num_vertices = max(int(ends.max()), 0) + 1 if ends.size else 0
    return from_arrays(backend, ends[0], ends[1], weights, num_vertices)


def from_matrix(backend: Backend, matrix: Any) -> EdgeList:
    """Take the non-zero entries of a square matrix: SciPy, cupyx or dense."""
    matrix = as_matrix(backend, matrix, "the matrix")
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"an adjacency matrix must be square, but has shape {matrix.shape}")
    labels = Labels(backend, matrix.shape[0])
    rows, columns, weights = matrix_entries(backend, matrix, "the matrix")
    return EdgeList(labels, rows, columns, None if is_boolean(matrix) else weights)


def from_networkx(backend: Backend, graph: Any, weight: str | None) -> EdgeList:
    if not hasattr(graph, "is_directed"):
        raise TypeError(f"expected a NetworkX graph, not {type(graph).__name__}")
    nodes = label_array(backend, np.fromiter(graph, object, len(graph)), "the graph's nodes")
    labels, (positions,) = number_labels(backend, nodes)
    position = dict(zip(graph, to_numpy(positions).tolist(), strict=True))
    edges = list(graph.edges(data=weight, default=None) if weight else graph.edges())
    sources, targets = (
        backend.asarray(np.array([position[edge[end]] for edge in edges], np.int32))
        for end in (0, 1)
    )
    weights = None
    if weight and any(edge[2] is not None for edge in edges):
        values = [1.0 if edge[2] is None else edge[2] for edge in edges]
        weights = real_array(backend, values, f"the edges' {weight!r} attributes")
    elif edges and weight not in (None, "weight"):
        raise ValueError(f"no edge has the attribute {weight!r}")
    return EdgeList(labels, sources, targets, weights)


def numeric_attributes(graph: Any) -> list[str]:
    """Name those that hold numbers on the first edges of a NetworkX graph."""
    items = (
        item for *_, data in islice(graph.edges(data=True), _SAMPLE_EDGES) for item in data.items()
    )
    numeric = (
        name
        for name, value in items
        if isinstance(value, numbers.Real) and not isinstance(value, bool)
    )
    return [name for name in dict.fromkeys(numeric) if isinstance(name, str)]
