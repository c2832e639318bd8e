"""Exact and sketched analysis of large graphs, on CUDA kernels or on every CPU core."""

from pggpu.backends import set_num_threads, to_numpy
from pggpu.components import connected_components
from pggpu.errors import DeviceError, GraphFileError, GraphWarning
from pggpu.estimate import Estimate
from pggpu.generators import kronecker_graph
from pggpu.graph import Graph
from pggpu.io.graph_files import read_graph, write_graph
from pggpu.io.saved import load, save
from pggpu.mining.clique_estimates import estimate_cliques
from pggpu.mining.cliques import count_cliques
from pggpu.mining.clustering import jarvis_patrick
from pggpu.mining.link_evaluation import LinkEvaluation, evaluate_links
from pggpu.mining.links import predict_links
from pggpu.mining.ranking import TopPairs
from pggpu.mining.similarity import similarity
from pggpu.mining.top_pairs import top_pairs
from pggpu.mining.top_products import top_products
from pggpu.mining.triangle_estimates import estimate_triangles
from pggpu.mining.triangles import (
    clustering_coefficient,
    count_triangles,
    transitivity,
    vertex_triangles,
)
from pggpu.sketches.sketch import Sketch, sketch
from pggpu.sketches.tuning import sketch_size

__version__ = "0.1.0"

__all__ = [
    "DeviceError",
    "Estimate",
    "Graph",
    "GraphFileError",
    "GraphWarning",
    "LinkEvaluation",
    "Sketch",
    "TopPairs",
    "clustering_coefficient",
    "connected_components",
    "count_cliques",
    "count_triangles",
    "estimate_cliques",
    "estimate_triangles",
    "evaluate_links",
    "jarvis_patrick",
    "kronecker_graph",
    "load",
    "predict_links",
    "read_graph",
    "save",
    "set_num_threads",
    "similarity",
    "sketch",
    "sketch_size",
    "to_numpy",
    "top_pairs",
    "top_products",
    "transitivity",
    "vertex_triangles",
    "write_graph",
]
