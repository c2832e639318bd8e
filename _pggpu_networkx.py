"""What NetworkX learns of pggpu's backend.

Every `import networkx` runs this, so it stands outside the package and imports nothing.
"""

_PLAIN = "Multigraphs are declined."
_LENGTHS = "Multigraphs, negative lengths and length functions are declined."
_FUNCTIONS = {
    "triangles": _PLAIN,
    "clustering": _PLAIN,
    "average_clustering": _PLAIN,
    "transitivity": "Directed graphs and multigraphs are declined.",
    "jaccard_coefficient": _PLAIN,
    "adamic_adar_index": _PLAIN,
    "resource_allocation_index": _PLAIN,
    "preferential_attachment": _PLAIN,
    "harmonic_centrality": _LENGTHS,
    "closeness_centrality": f"{_LENGTHS} So is `sp`.",
    "betweenness_centrality": f"{_LENGTHS} So are lengths of 0, and `endpoints`.",
    "diameter": f"{_LENGTHS} So is `e`.",
    "resistance_distance": "Multigraphs and weights that are not positive are declined.",
    "pagerank": _PLAIN,
    "harmonic_function": _PLAIN,
    "connected_components": _PLAIN,
    "weakly_connected_components": _PLAIN,
    "strongly_connected_components": f"{_PLAIN} Components may come in another order.",
    "number_connected_components": _PLAIN,
    "number_weakly_connected_components": _PLAIN,
    "number_strongly_connected_components": _PLAIN,
    "is_connected": _PLAIN,
    "is_weakly_connected": _PLAIN,
    "is_strongly_connected": _PLAIN,
    "is_directed_acyclic_graph": _PLAIN,
    "node_connected_component": _PLAIN,
    "core_number": _PLAIN,
    "k_core": _PLAIN,
    "k_shell": _PLAIN,
    "k_crust": _PLAIN,
    "k_corona": _PLAIN,
    "k_truss": _PLAIN,
    "modularity": _PLAIN,
    "leiden_communities": (
        "Multigraphs, self-loops, negative weights, `max_level`, `theta` and a directed graph's "
        "modularity are declined."
    ),
    "single_source_shortest_path_length": _PLAIN,
    "single_target_shortest_path_length": _PLAIN,
    "all_pairs_shortest_path_length": _PLAIN,
    "single_source_dijkstra_path_length": _LENGTHS,
    "multi_source_dijkstra_path_length": _LENGTHS,
    "all_pairs_dijkstra_path_length": _LENGTHS,
    "dijkstra_path_length": _LENGTHS,
    "has_path": _PLAIN,
    "descendants": _PLAIN,
    "ancestors": _PLAIN,
    "eccentricity": f"{_LENGTHS} So is `sp`.",
    "degree_centrality": _PLAIN,
    "in_degree_centrality": _PLAIN,
    "out_degree_centrality": _PLAIN,
    "eigenvector_centrality": _PLAIN,
    "katz_centrality": _PLAIN,
    "hits": (
        "Multigraphs and negative weights are declined. By SVD, so are self-loops and "
        "`normalized=False`."
    ),
    "edge_betweenness_centrality": f"{_LENGTHS} So are lengths of 0.",
}


def get_info() -> dict[str, object]:
    return {
        "backend_name": "pggpu",
        "project": "pggpu",
        "package": "pggpu",
        "short_summary": "CUDA kernels on a GPU, or compiled code on every CPU core.",
        "default_config": {"device": "auto"},
        "functions": {name: {"additional_docs": note} for name, note in _FUNCTIONS.items()},
    }
