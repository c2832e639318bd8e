"""What public functions demand of the graph that they are given."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, cast

import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph.bipartite import Bipartite
from pggpu.graph.graph import Graph
from pggpu.graph.losses import warn_of_lost_directions, warn_of_lost_loops, warn_of_lost_numbers
from pggpu.graph.resident import Function
from pggpu.support import checks


def require_graph(graph: Any, function: str) -> None:
    if isinstance(graph, Bipartite):
        raise TypeError(f"{function} needs a pggpu.Graph, not a Bipartite: call its to_graph()")
    if not isinstance(graph, Graph):
        raise TypeError(
            f"{function} needs a pggpu.Graph, not {type(graph).__module__}."
            f"{type(graph).__name__}; read_graph and the Graph.from_... methods make one"
        )


def require_meant_directions(graph: Any, function: str) -> None:
    require_graph(graph, function)
    warn_of_lost_directions(graph.losses.directions, function)


def question_loops(g: Graph, function: str, weighted: bool = True) -> None:
    """For a function whose answer would differ if the graph had kept its loops."""
    if (loops := g.losses.loops) is not None and g.num_vertices > 1:
        warn_of_lost_loops(len(loops.vertices), loops.share(g.backend, g.csr, weighted), function)


def require_undirected(graph: Any, function: str) -> None:
    require_graph(graph, function)
    if graph.directed:
        raise ValueError(f"{function} needs an undirected graph: call to_undirected() first")


def require_plain_weights(g: Graph | Bipartite, noun: str) -> tuple[float, float]:
    """Refuse negative weights, and ones whose sums could overflow. Return the least and most."""
    least, most = float(g.csr.weights.min()), float(g.csr.weights.max())
    if least < 0:
        u, v = to_numpy(g.edges()[int(g.backend.xp.argmin(g.weights))]).tolist()
        raise ValueError(
            f"{noun} must not be negative, but the edge ({u!r}, {v!r}) has {least:.15g}; "
            "to ignore a file's weights, set weights=False or pass --no-weights"
        )
    if most * g.csr.num_arcs == np.inf:
        raise ValueError(f"sums of {noun} as large as {most:g} overflow: scale them down")
    return least, most


def guarded(require: Callable[[Any, str], None], function: Function) -> Function:
    """Check a function's first argument with `require`, and run on its snapshot and its device.

    A caller who passes weighted=True is told of any numbers that were not read as weights.
    """
    first, *others = inspect.signature(function).parameters

    @wraps(function)
    def wrapper(*args: Any, **options: Any) -> Any:
        if not args and first not in options:
            return function(**options)  # for Python's own message
        given = args[0] if args else options[first]
        require(given, function.__name__)
        weighted = (dict(zip(others, args[1:], strict=False)) | options).get("weighted", False)
        if isinstance(given, Graph | Bipartite) and checks.flag("weighted", weighted):
            warn_of_lost_numbers(given.losses.numbers, function.__name__)
        with given.backend.activate():
            if args:
                return function(given.snapshot(), *args[1:], **options)
            return function(**options | {first: given.snapshot()})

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
