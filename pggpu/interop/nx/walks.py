"""Centralities by degree and by walks. NetworkX's iterations are repeated step for step."""

import numbers
from typing import Any

import networkx as nx
import numpy as np

from pggpu.errors import ConvergenceError
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.signatures import serves
from pggpu.interop.nx.spectral import adjacency
from pggpu.spectral import centralities
from pggpu.support.arrays import Array


def _shares(G: Converted, degrees: np.ndarray) -> dict[Any, float]:
    return G.by_node(degrees * (1 / (len(G) - 1)) if len(G) > 1 else np.ones(len(G), int))


@serves(parallel="sum")
def degree_centrality(G: Converted) -> dict[Any, float]:
    leaving, entering = G.degrees()
    return _shares(G, leaving + entering * G.directed)


@serves(parallel="sum")
def in_degree_centrality(G: Converted) -> dict[Any, float]:
    return _shares(G, G.degrees()[1])


@serves(parallel="sum")
def out_degree_centrality(G: Converted) -> dict[Any, float]:
    return _shares(G, G.degrees()[0])


def _column(G: Converted, given: Any, default: float, what: str) -> np.ndarray:
    decline_if(
        given is not None and list(given) != G.nodes, f"on {what} that are not its nodes in order"
    )
    return (np.full(len(G), default) if given is None else G.vector(given, what))[:, None]


def _length(values: Array) -> float:
    return float((values * values).sum()) ** 0.5 or 1.0


@serves("an `nstart` that does not list the nodes in order")
def eigenvector_centrality(
    G: Converted, max_iter: int = 100, tol: float = 1e-6, nstart: Any = None, weight: Any = None
) -> dict[Any, float]:
    if len(G) == 0:
        raise nx.NetworkXPointlessConcept("cannot compute centrality for the null graph")
    if nstart is not None and not any(nstart.values()):
        raise nx.NetworkXError("initial vector cannot have all zero values")
    start, g = _column(G, nstart, 1.0, "starting values"), G.graph(weight or None)
    decline_if(start.sum() == 0, "on starting values that sum to 0")
    with g.backend.activate():
        (multiply, _), values = (
            adjacency(G, g, weight or None),
            g.backend.asarray(start / start.sum()),
        )
        for _ in range(max_iter):
            moved = values + multiply(values)
            previous, values = values, moved / _length(moved)
            if float(abs(values - previous).sum()) < len(G) * tol:
                return G.by_node(values[:, 0])
    raise nx.PowerIterationFailedConvergence(max_iter)


@serves("an `nstart` that does not list the nodes in order")
def katz_centrality(
    G: Converted,
    alpha: float = 0.1,
    beta: Any = 1.0,
    max_iter: int = 1000,
    tol: float = 1e-6,
    nstart: Any = None,
    normalized: bool = True,
    weight: Any = None,
) -> dict[Any, float]:
    if len(G) == 0:
        return {}
    is_number, g = isinstance(beta, numbers.Real), G.graph(weight)
    if not is_number and set(beta) != set(G.nodes):
        raise nx.NetworkXError("beta dictionary must have a value for every node")
    with g.backend.activate(), np.errstate(over="ignore", invalid="ignore"):
        added = float(beta) if is_number else g.backend.asarray(G.vector(beta, "betas")[:, None])
        (multiply, _), values = (
            adjacency(G, g, weight),
            g.backend.asarray(_column(G, nstart, 0.0, "starting values")),
        )
        for _ in range(max_iter):
            previous, values = values, alpha * multiply(values) + added
            if float(abs(values - previous).sum()) < len(G) * tol:
                return G.by_node(values[:, 0] / (_length(values) if normalized else 1))
    raise nx.PowerIterationFailedConvergence(max_iter)


@serves("negative weights; by SVD also self-loops, `normalized=False`, `max_iter` below 100")
def hits(
    G: Converted,
    max_iter: int = 100,
    tol: float = 1e-8,
    nstart: Any = None,
    normalized: bool = True,
    method: str = "svd",
) -> tuple[dict[Any, float], dict[Any, float]]:
    """NetworkX's SVD starts from a random vector, so neither `nstart` nor a sign means anything."""
    decline_if(method not in ("svd", "power_iteration"), f"on the method {method!r}")
    if len(G) == 0:
        return {}, {}
    weights = G.weights("weight")
    decline_if((weights < 0).any() or not weights.any(), "on negative weights, or none")
    if method == "power_iteration":
        return _iterated_hits(G, max_iter, tol, nstart, normalized)
    if max_iter <= 0:
        raise nx.PowerIterationFailedConvergence(max_iter)
    decline_if(max_iter < 100, "where its own solver may stop short")
    decline_if(G.has_loops or not normalized, "on HITS with self-loops, or not normalized")
    try:
        hubs, authorities = centralities.hits(G.graph("weight"))
    except ConvergenceError as error:
        raise NotImplementedError(str(error)) from None
    return G.by_node(hubs), G.by_node(authorities)


def _iterated_hits(
    G: Converted, max_iter: int, tol: float, nstart: Any, normalized: bool
) -> tuple[dict[Any, float], dict[Any, float]]:
    start = np.ones(len(G)) if nstart is None else G.vector(nstart, "starting values")
    if nstart is not None and (start.sum() == 0 or not set(nstart).issuperset(G.nodes)):
        raise nx.NetworkXError("nstart needs a value for every node, and a sum other than 0")
    g = G.graph("weight")
    with g.backend.activate():
        to_authorities, _ = adjacency(G, g, "weight")
        loops = g.backend.asarray(G.loop_weights("weight"))[:, None]
        hubs = g.backend.asarray(start / start.sum())[:, None]
        for _ in range(max_iter):
            authorities = to_authorities(hubs)
            moved = g.backend.products.multiply(g.csr, authorities) + loops * authorities
            decline_if(float(moved.max()) == 0, "on starting values that lead nowhere")
            previous, hubs = hubs, moved / moved.max()
            if float(abs(hubs - previous).sum()) < tol:
                hubs, authorities = (
                    each[:, 0] / (each.sum() if normalized else each.max())
                    for each in (hubs, authorities)
                )
                return G.by_node(hubs), G.by_node(authorities)
    raise nx.PowerIterationFailedConvergence(max_iter)
