"""Exact and sketched analysis of large graphs, on CUDA kernels or on every CPU core."""

from pggpu.backends import set_num_threads, to_numpy
from pggpu.components import connected_components
from pggpu.errors import DeviceError, GraphFileError, GraphWarning
from pggpu.estimate import Estimate
from pggpu.generators import kronecker_graph
from pggpu.graph import Graph
from pggpu.io.graph_files import read_graph, write_graph
from pggpu.io.saved import load, save
from pggpu.mining.triangle_estimates import estimate_triangles
from pggpu.mining.triangles import (
    clustering_coefficient,
    count_triangles,
    transitivity,
    vertex_triangles,
)
from pggpu.sketches.sketch import Sketch, sketch

__version__ = "0.1.0"

__all__ = [
    "DeviceError",
    "Estimate",
    "Graph",
    "GraphFileError",
    "GraphWarning",
    "Sketch",
    "clustering_coefficient",
    "connected_components",
    "count_triangles",
    "estimate_triangles",
    "kronecker_graph",
    "load",
    "read_graph",
    "save",
    "set_num_threads",
    "sketch",
    "to_numpy",
    "transitivity",
    "vertex_triangles",
    "write_graph",
]
