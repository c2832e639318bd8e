"""What NetworkX learns of pggpu's backend.

Every `import networkx` runs this, so it stands outside the package and imports nothing.
"""

# generated: by `make tables`
_DECLINES = {
    "adamic_adar_index": "multigraphs; a node that has a leaf, paired with itself",
    "all_pairs_dijkstra_path_length": "multigraphs; negative lengths, lengths in float32",
    "all_pairs_shortest_path_length": "multigraphs",
    "all_triangles": "multigraphs; `nbunch`",
    "ancestors": "multigraphs",
    "average_clustering": "multigraphs",
    "betweenness_centrality": "multigraphs; lengths of 0 or less or in float32, `endpoints`",
    "closeness_centrality": "multigraphs; negative lengths, `sp`",
    "clustering": "multigraphs",
    "connected_components": "multigraphs",
    "core_number": "multigraphs",
    "degree_centrality": "multigraphs",
    "descendants": "multigraphs",
    "diameter": "multigraphs; negative lengths, `e`",
    "dijkstra_path_length": "multigraphs; negative lengths, lengths in float32",
    "eccentricity": "multigraphs; negative lengths, lengths in float32, `sp`",
    "edge_betweenness_centrality": "multigraphs; lengths of 0 or less or in float32",
    "eigenvector_centrality": "multigraphs; an `nstart` that does not list the nodes in order",
    "enumerate_all_cliques": "multigraphs",
    "find_cliques": "multigraphs",
    "find_cliques_recursive": "multigraphs",
    "harmonic_centrality": "multigraphs; negative lengths",
    "harmonic_function": "multigraphs; negative weights",
    "has_path": "multigraphs",
    "hits": "multigraphs; negative weights; by SVD also self-loops, `normalized=False`, `max_iter` below 100",  # noqa: E501
    "in_degree_centrality": "multigraphs",
    "is_connected": "multigraphs",
    "is_directed_acyclic_graph": "multigraphs",
    "is_strongly_connected": "multigraphs",
    "is_weakly_connected": "multigraphs",
    "jaccard_coefficient": "multigraphs",
    "k_core": "multigraphs",
    "k_corona": "multigraphs",
    "k_crust": "multigraphs",
    "k_shell": "multigraphs",
    "k_truss": "multigraphs",
    "katz_centrality": "multigraphs; an `nstart` that does not list the nodes in order",
    "leiden_communities": "multigraphs; self-loops, negative weights, `max_level`, `theta`, a directed graph's modularity",  # noqa: E501
    "max_weight_clique": "multigraphs; a `weight` other than None",
    "modularity": "multigraphs",
    "multi_source_dijkstra_path_length": "multigraphs; negative lengths, lengths in float32",
    "node_clique_number": "multigraphs; directed graphs, `nodes`, `cliques`",
    "node_connected_component": "multigraphs",
    "number_connected_components": "multigraphs",
    "number_strongly_connected_components": "multigraphs",
    "number_weakly_connected_components": "multigraphs",
    "out_degree_centrality": "multigraphs",
    "pagerank": "multigraphs",
    "preferential_attachment": "multigraphs",
    "resistance_distance": "multigraphs; weights of 0 or less",
    "resource_allocation_index": "multigraphs",
    "robins_alexander_clustering": "multigraphs; directed graphs, self-loops",
    "single_source_dijkstra_path_length": "multigraphs; negative lengths, lengths in float32",
    "single_source_shortest_path_length": "multigraphs",
    "single_target_shortest_path_length": "multigraphs",
    "square_clustering": "multigraphs; directed graphs",
    "strongly_connected_components": "multigraphs",
    "transitivity": "multigraphs; directed graphs",
    "triadic_census": "multigraphs; self-loops with a `nodelist`",
    "triangles": "multigraphs",
    "weakly_connected_components": "multigraphs",
}
# end


def get_info() -> dict[str, object]:
    return {
        "backend_name": "pggpu",
        "project": "pggpu",
        "package": "pggpu",
        "short_summary": "CUDA kernels on a GPU, or compiled code on every CPU core.",
        "default_config": {"device": "auto"},
        "functions": {
            name: {"additional_docs": f"It declines {calls}."} for name, calls in _DECLINES.items()
        },
    }
