"""Formats in which vertices have ids and maybe names, and edges have attributes."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pggpu.errors import GraphFileError, warn
from pggpu.graph.inputs import narrow_objects
from pggpu.io.options import FileEdges, ReadOptions
from pggpu.io.text.lines import quote
from pggpu.io.text.numbers import as_integers

_WEIGHT_KEYS = ("weight", "Weight", "value")


class Edge(NamedTuple):
    source: Any
    target: Any
    facts: Mapping[str, Any]
    is_arc: bool


class Network(NamedTuple):
    ids: Sequence[Any]
    names: list[Any] | None  # None among them is a vertex without one
    edges: list[Edge]


def as_file_edges(name: str, network: Network, options: ReadOptions) -> FileEdges:
    ids, _, edges = network
    is_directed = any(edge.is_arc for edge in edges)
    if is_directed:  # among arcs, an edge goes both ways
        edges = edges + [Edge(v, u, facts, True) for u, v, facts, is_arc in edges if not is_arc]
    position: Any = (
        ids.index if isinstance(ids, range) else {v: i for i, v in enumerate(ids)}.__getitem__
    )
    sources, targets = (np.array([position(e[end]) for e in edges], np.int32) for end in (0, 1))
    weights, labels = _weights(name, edges, options), _labels(name, network)
    return FileEdges(sources, targets, weights, labels, not is_directed, is_directed)


def _labels(name: str, network: Network) -> np.ndarray:
    """Names, where every vertex has one of its own. Otherwise ids."""
    ids, names, _ = network
    if names and all(each not in (None, "") for each in names):
        if len(set(map(str, names))) == len(names):
            ids = names
        else:
            warn(f"{name}: some vertices have the same name, so all are labelled by their ids")
    if isinstance(ids, range):
        return np.arange(ids.start, ids.stop)
    texts = list(map(str, ids))
    integers = as_integers(texts)
    if integers is None or len(set(integers)) < len(texts):
        return np.array(texts, object)
    return narrow_objects(np.array(integers, object), "labels") if texts else np.empty(0, np.int64)


def _weights(name: str, edges: list[Edge], options: ReadOptions) -> np.ndarray | None:
    """An edge without a weight, among some that have one, weighs 1."""
    if options.weights is False:
        return None
    keys = {key for edge in edges for key in edge.facts}
    wanted = _WEIGHT_KEYS if options.weight_column is None else (options.weight_column,)
    key = next((key for key in wanted if key in keys), None)
    if key is None and options.weights is not None and edges:
        known = ", ".join(map(quote, sorted(keys)[:20])) or "none"
        raise GraphFileError(f"{name}: no edge has the attribute {wanted[0]!r}; they have {known}")

    def weight_of(edge: Edge) -> float:
        value = edge.facts.get(str(key), 1.0)
        try:
            if math.isfinite(weight := float(value)):
                return weight
        except (TypeError, ValueError, OverflowError):
            pass
        raise GraphFileError(
            f"{name}: the edge ({quote(edge.source)}, {quote(edge.target)}) has the {key} "
            f"{quote(str(value))}, which is no finite number; to ignore it, set weights to false"
        )

    return None if key is None else np.array([weight_of(edge) for edge in edges], np.float64)
