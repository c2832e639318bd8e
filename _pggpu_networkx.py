"""What NetworkX learns of pggpu's backend.

Every `import networkx` runs this, so it stands outside the package and imports nothing.
"""

_PLAIN = "Multigraphs are declined."
_LINKS = "Graphs with self-loops are declined."
_LENGTHS = "Multigraphs, negative lengths and length functions are declined."
_FUNCTIONS = {
    "triangles": _PLAIN,
    "clustering": "Weights, directed graphs and multigraphs are declined.",
    "average_clustering": "Weights, directed graphs and multigraphs are declined.",
    "transitivity": "Directed graphs and multigraphs are declined.",
    "jaccard_coefficient": _LINKS,
    "adamic_adar_index": _LINKS,
    "resource_allocation_index": _LINKS,
    "preferential_attachment": _LINKS,
    "harmonic_centrality": _LENGTHS,
    "closeness_centrality": _LENGTHS,
    "betweenness_centrality": f"{_LENGTHS} So are lengths of 0, and `endpoints`.",
    "diameter": f"{_LENGTHS} So is `e`.",
    "resistance_distance": "Multigraphs and weights that are not positive are declined.",
    "pagerank": _PLAIN,
    "harmonic_function": _PLAIN,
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
