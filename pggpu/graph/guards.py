"""What public functions demand of the graph that they are given."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import numpy as np

from pggpu.backends import to_numpy
from pggpu.errors import warn
from pggpu.graph.bipartite import Bipartite
from pggpu.graph.graph import Graph
from pggpu.graph.resident import Function


def require_graph(graph: Any, function: str) -> None:
    if isinstance(graph, Bipartite):
        raise TypeError(f"{function} needs a pggpu.Graph, not a Bipartite: call its to_graph()")
    if not isinstance(graph, Graph):
        raise TypeError(
            f"{function} needs a pggpu.Graph, not {type(graph).__module__}."
            f"{type(graph).__name__}; read_graph and the Graph.from_... methods make one"
        )


def warn_of_lost_directions(origin: str | None, function: str) -> None:
    if origin:
        warn(
            f"{origin} says that it is directed, which changes the answer of {function}, but it "
            "was read as undirected; set directed, or call to_undirected() or pass --undirected"
        )


def require_meant_directions(graph: Any, function: str) -> None:
    require_graph(graph, function)
    warn_of_lost_directions(graph.directions_lost_from, function)


def require_undirected(graph: Any, function: str) -> None:
    require_graph(graph, function)
    if graph.directed:
        raise ValueError(f"{function} needs an undirected graph: call to_undirected() first")


def require_plain_weights(g: Graph | Bipartite, noun: str) -> tuple[float, float]:
    """Refuse negative weights, and ones whose sums could overflow. Return the least and most."""
    least, most = float(g.csr.weights.min()), float(g.csr.weights.max())
    if least < 0:
        u, v = to_numpy(g.edges()[int(g.backend.xp.argmin(g.weights))]).tolist()
        raise ValueError(f"{noun} must not be negative, but the edge ({u!r}, {v!r}) has {least:g}")
    if most * g.csr.num_arcs == np.inf:
        raise ValueError(f"sums of {noun} as large as {most:g} overflow: scale them down")
    return least, most


def guarded(require: Callable[[Any, str], None], function: Function) -> Function:
    """Check a function's first argument with `require`, and run on that argument's device."""
    first = next(iter(inspect.signature(function).parameters))

    @wraps(function)
    def wrapper(*args: Any, **options: Any) -> Any:
        if not args and first not in options:
            return function(**options)  # for Python's own message
        given = args[0] if args else options[first]
        require(given, function.__name__)
        with given.backend.activate():
            return function(*args, **options)

    return cast(Function, wrapper)


def on_graph(function: Function) -> Function:
    """Check that the first argument is a Graph, and run on its device."""
    return guarded(require_graph, function)


def on_any_graph(function: Function) -> Function:
    """Check that the first argument, `g`, is a Graph, and run on its device. The function's answer
    depends on directions, so it warns where a file's were dropped."""
    return guarded(require_meant_directions, function)


def on_undirected_graph(function: Function) -> Function:
    """Check that the first argument, `g`, is an undirected Graph, and run on its device."""
    return guarded(require_undirected, function)


def _require_sets(graph: Any, function: str) -> None:
    if not isinstance(graph, Bipartite):
        require_undirected(graph, function)


def on_graph_or_bipartite(function: Function) -> Function:
    """Like `on_undirected_graph`, for a first argument that may also be a Bipartite."""
    return guarded(_require_sets, function)
