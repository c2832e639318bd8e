"""The NetworkX backend. Only NetworkX imports this, and calls the names in it.

Each function has NetworkX's signature and gives its answer or its error. Where it could not, it
raises NotImplementedError, on which NetworkX falls back or tells the caller.
"""

import re
from typing import Any

from pggpu.interop.nx.converted import Converted, is_view
from pggpu.interop.nx.distances import (
    betweenness_centrality,
    closeness_centrality,
    diameter,
    edge_betweenness_centrality,
    harmonic_centrality,
)
from pggpu.interop.nx.links import (
    adamic_adar_index,
    jaccard_coefficient,
    preferential_attachment,
    resource_allocation_index,
)
from pggpu.interop.nx.paths import (
    all_pairs_dijkstra_path_length,
    all_pairs_shortest_path_length,
    ancestors,
    descendants,
    dijkstra_path_length,
    eccentricity,
    has_path,
    multi_source_dijkstra_path_length,
    single_source_dijkstra_path_length,
    single_source_shortest_path_length,
    single_target_shortest_path_length,
)
from pggpu.interop.nx.signatures import as_networkx_calls
from pggpu.interop.nx.spectral import harmonic_function, pagerank, resistance_distance
from pggpu.interop.nx.structure import (
    connected_components,
    core_number,
    is_connected,
    is_directed_acyclic_graph,
    is_strongly_connected,
    is_weakly_connected,
    k_core,
    k_corona,
    k_crust,
    k_shell,
    k_truss,
    leiden_communities,
    modularity,
    node_connected_component,
    number_connected_components,
    number_strongly_connected_components,
    number_weakly_connected_components,
    strongly_connected_components,
    weakly_connected_components,
)
from pggpu.interop.nx.triangles import average_clustering, clustering, transitivity, triangles
from pggpu.interop.nx.walks import (
    degree_centrality,
    eigenvector_centrality,
    hits,
    in_degree_centrality,
    katz_centrality,
    out_degree_centrality,
)

__all__ = [
    "adamic_adar_index",
    "all_pairs_dijkstra_path_length",
    "all_pairs_shortest_path_length",
    "ancestors",
    "average_clustering",
    "betweenness_centrality",
    "closeness_centrality",
    "clustering",
    "connected_components",
    "core_number",
    "degree_centrality",
    "descendants",
    "diameter",
    "dijkstra_path_length",
    "eccentricity",
    "edge_betweenness_centrality",
    "eigenvector_centrality",
    "harmonic_centrality",
    "harmonic_function",
    "has_path",
    "hits",
    "in_degree_centrality",
    "is_connected",
    "is_directed_acyclic_graph",
    "is_strongly_connected",
    "is_weakly_connected",
    "jaccard_coefficient",
    "k_core",
    "k_corona",
    "k_crust",
    "k_shell",
    "k_truss",
    "katz_centrality",
    "leiden_communities",
    "modularity",
    "multi_source_dijkstra_path_length",
    "node_connected_component",
    "number_connected_components",
    "number_strongly_connected_components",
    "number_weakly_connected_components",
    "out_degree_centrality",
    "pagerank",
    "preferential_attachment",
    "resistance_distance",
    "resource_allocation_index",
    "single_source_dijkstra_path_length",
    "single_source_shortest_path_length",
    "single_target_shortest_path_length",
    "strongly_connected_components",
    "transitivity",
    "triangles",
    "weakly_connected_components",
]
globals().update({name: as_networkx_calls(globals()[name]) for name in __all__})

_FEWEST_NODES = 500  # with fewer, NetworkX is often done before our kernels have loaded


def convert_from_nx(graph: Any, **_: Any) -> Converted:
    """Attributes are read when a function asks for them, so none need be named here."""
    if graph.is_multigraph():
        raise NotImplementedError("pggpu has no multigraphs")
    return Converted(graph)


def convert_to_nx(result: Any, *, name: str | None = None) -> Any:
    return result.source if isinstance(result, Converted) else result


def can_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    graph = args[0] if args else kwargs["G"]
    if is_view(graph):  # NetworkX keeps a view's cache when the graph under it changes
        (graph.__networkx_cache__ or {}).get("backends", {}).pop("pggpu", None)
    return True


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    """NetworkX asks only when the caller has not named a backend."""
    return len(args[0] if args else kwargs["G"]) >= _FEWEST_NODES or "the graph is small"


def on_start_tests(items: list[Any]) -> None:
    """A few of NetworkX's tests of Leiden expect its own random choices."""
    for item in items:
        if item.path.stem == "test_leiden" and re.search("expected_stable|selfloops", item.name):
            item.add_marker("xfail")
