"""The NetworkX backend. Only NetworkX imports this, and calls the names in it.

Each function has NetworkX's signature and gives its answer or its error. Where it could not, it
raises NotImplementedError, on which NetworkX falls back or tells the caller.
"""

import inspect
from functools import cache
from typing import Any

import networkx as nx

from pggpu.interop.nx.converted import Converted, is_view
from pggpu.interop.nx.distances import (
    betweenness_centrality,
    closeness_centrality,
    diameter,
    harmonic_centrality,
)
from pggpu.interop.nx.links import (
    adamic_adar_index,
    jaccard_coefficient,
    preferential_attachment,
    resource_allocation_index,
)
from pggpu.interop.nx.spectral import harmonic_function, pagerank, resistance_distance
from pggpu.interop.nx.triangles import average_clustering, clustering, transitivity, triangles

__all__ = [
    "adamic_adar_index",
    "average_clustering",
    "betweenness_centrality",
    "closeness_centrality",
    "clustering",
    "diameter",
    "harmonic_centrality",
    "harmonic_function",
    "jaccard_coefficient",
    "pagerank",
    "preferential_attachment",
    "resistance_distance",
    "resource_allocation_index",
    "transitivity",
    "triangles",
]

_FEWEST_NODES = 500  # with fewer, NetworkX is often done before our kernels have loaded


def convert_from_nx(graph: Any, **_: Any) -> Converted:
    """Attributes are read when a function asks for them, so none need be named here."""
    if graph.is_multigraph():
        raise NotImplementedError("pggpu has no multigraphs")
    return Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.source if isinstance(result, Converted) else result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    graph = args[0] if args else kwargs["G"]
    if is_view(graph):  # NetworkX keeps a view's cache when the graph under it changes
        (graph.__networkx_cache__ or {}).get("backends", {}).pop("pggpu", None)
    return _is_as_known(name) or f"this NetworkX has another {name} than pggpu was written for"


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """NetworkX asks only when the caller has not named a backend."""
    return len(args[0] if args else kwargs["G"]) >= _FEWEST_NODES or "the graph is small"


@cache
def _is_as_known(name: str) -> bool:
    home = nx.node_classification if name == "harmonic_function" else nx
    theirs = inspect.signature(getattr(home, name)).parameters.keys() - {
        "backend",
        "backend_kwargs",
    }
    return theirs == set(inspect.signature(globals()[name]).parameters)
