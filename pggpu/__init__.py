"""Exact and sketched analysis of large graphs, on CUDA kernels or on every CPU core."""

import importlib
from typing import Any

from pggpu import interop
from pggpu.backends import set_num_threads, to_numpy
from pggpu.components import connected_components
from pggpu.distances.betweenness import betweenness_centrality
from pggpu.distances.diameter import diameter
from pggpu.distances.distance_sketch import DistanceSketch, distance_sketch
from pggpu.distances.features import HopSketch, hop_sketch, pair_features
from pggpu.distances.measures import (
    closeness_centrality,
    distance_distribution,
    effective_diameter,
    harmonic_centrality,
)
from pggpu.distances.reachability import ReachabilitySketch, reachability_sketch
from pggpu.errors import ConvergenceError, DeviceError, GraphFileError, GraphWarning
from pggpu.estimate import Estimate
from pggpu.generators import kronecker_graph
from pggpu.graph import Graph
from pggpu.io.graph_files import read_graph, write_graph
from pggpu.io.saved import load, save
from pggpu.learn.eigenfunctions import Eigenfunctions, fit_eigenfunctions
from pggpu.learn.embedding import spectral_clustering, spectral_embedding
from pggpu.learn.point_graphs import knn_graph, radius_graph
from pggpu.learn.propagation import Propagation, propagate_labels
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
from pggpu.spectral.distortion import spectral_error
from pggpu.spectral.pagerank import pagerank
from pggpu.spectral.resistance import effective_dimension, effective_resistance
from pggpu.spectral.smoothing import smooth
from pggpu.spectral.solver import Solver, solve_laplacian, solve_sdd
from pggpu.spectral.sparsify import sparsify
from pggpu.spectral.walks import densify
from pggpu.streaming import sparsify_stream

__version__ = "0.1.0"

__all__ = [
    "ConvergenceError",
    "DeviceError",
    "DistanceSketch",
    "Eigenfunctions",
    "Estimate",
    "Graph",
    "GraphFileError",
    "GraphWarning",
    "HopSketch",
    "LinkEvaluation",
    "Propagation",
    "ReachabilitySketch",
    "Sketch",
    "Solver",
    "TopPairs",
    "betweenness_centrality",
    "closeness_centrality",
    "clustering_coefficient",
    "connected_components",
    "count_cliques",
    "count_triangles",
    "densify",
    "diameter",
    "distance_distribution",
    "distance_sketch",
    "effective_diameter",
    "effective_dimension",
    "effective_resistance",
    "estimate_cliques",
    "estimate_triangles",
    "evaluate_links",
    "fit_eigenfunctions",
    "harmonic_centrality",
    "hop_sketch",
    "interop",
    "jarvis_patrick",
    "knn_graph",
    "kronecker_graph",
    "load",
    "pagerank",
    "pair_features",
    "predict_links",
    "propagate_labels",
    "radius_graph",
    "reachability_sketch",
    "read_graph",
    "save",
    "set_num_threads",
    "similarity",
    "sketch",
    "sketch_size",
    "smooth",
    "solve_laplacian",
    "solve_sdd",
    "sparsify",
    "sparsify_stream",
    "spectral_clustering",
    "spectral_embedding",
    "spectral_error",
    "to_numpy",
    "top_pairs",
    "top_products",
    "transitivity",
    "vertex_triangles",
    "write_graph",
]


def __getattr__(name: str) -> Any:
    """`pggpu.distributed` loads Dask, so it waits until it is used."""
    if name != "distributed":
        raise AttributeError(f"module 'pggpu' has no attribute {name!r}")
    return importlib.import_module("pggpu.distributed")
