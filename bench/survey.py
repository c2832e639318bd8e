"""Every public function, with its defaults, on every real graph: which are slow, and where?"""

import math
import statistics
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import laplacian

import pggpu as pg
from bench.figures import Figure, Table
from bench.graphs import REAL, fresh, numbered
from bench.measure import Bench
from bench.stopwatch import limited

LIMIT_SECONDS = 2
_STANDS_OUT = 4  # times the function's usual time for an edge
_NOTICED_SECONDS = 0.2  # below this, loading a kernel can explain it


class Inputs:
    """Arguments for one graph, made before the clock starts."""

    def __init__(self, graph: pg.Graph, source: Any, folder: Path) -> None:
        self._graph, self._source, self.folder = graph, source, folder
        self.n, self.m = graph.num_vertices, graph.num_edges
        self.random = np.random.default_rng(0)

    @property
    def g(self) -> pg.Graph:
        return fresh(self._graph)

    @property
    def sets(self) -> Any:
        return fresh(self._source)

    @cached_property
    def two_sided(self) -> pg.Bipartite:
        if isinstance(self._source, pg.Bipartite):
            return self.sets
        return pg.Bipartite.from_scipy(self.g.to_scipy(), device="cpu")

    @cached_property
    def batches(self) -> list[np.ndarray]:
        return np.array_split(self.g.edges(), 1 + self.m // 10**6)

    @cached_property
    def signal(self) -> np.ndarray:
        """It sums to 0 over each component."""
        parts, values = pg.connected_components(self.g), self.random.normal(size=self.n)
        return values - (np.bincount(parts, values) / np.bincount(parts))[parts]

    @cached_property
    def classes(self) -> np.ndarray:
        return np.where(np.arange(self.n) % 100, -1, np.arange(self.n) * 3 // self.n)

    @cached_property
    def reweighted(self) -> pg.Graph:
        weights = self.random.uniform(0.5, 1.5, self.m)
        return pg.Graph.from_edges(*self.g.edge_ends(), weights, num_vertices=self.n, device="cpu")

    @cached_property
    def ends(self) -> np.ndarray:
        return self.g.largest_component().vertices[[0, -1]]

    def written(self, write: Callable[[pg.Graph, Path], None], name: str) -> Path:
        write(self.g, self.folder / name)
        return self.folder / name


_ON_A_GRAPH = """
betweenness_centrality closeness_centrality clustering_coefficient communities connected_components
core_numbers count_cliques count_triangles densify diameter distance_distribution distance_sketch
edge_betweenness_centrality effective_diameter effective_resistance eigenvector_centrality
estimate_cliques estimate_triangles evaluate_links harmonic_centrality hits hop_sketch
katz_centrality list_cliques pagerank predict_links reachability_sketch similarity split_edges
transitivity truss_numbers vertex_table vertex_triangles
clique_counts count_motifs densest_subgraph maximal_cliques maximum_clique orbit_counts
spanning_forest
"""
# What each function must be given. Everything else is left at its default.
ARGUMENTS: dict[str, Callable[[Inputs], tuple]] = {
    **dict.fromkeys(_ON_A_GRAPH.split(), lambda x: (x.g,)),
    "count_butterflies": lambda x: (fresh(x.two_sided),),
    "effective_dimension": lambda x: (x.g, 1.0),
    "estimate_triangles_stream": lambda x: (x.batches,),
    "jarvis_patrick": lambda x: (x.g, 3),
    "load": lambda x: (x.written(pg.save, "survey.pggpu"),),
    "local_community": lambda x: (x.g, x.ends[0]),
    "modularity": lambda x: (x.g, np.arange(x.n) // 100),
    "most_similar": lambda x: (x.sets,),
    "pair_features": lambda x: (x.g, x.random.integers(x.n, size=(10_000, 2))),
    "propagate_labels": lambda x: (x.g, x.classes),
    "random_walks": lambda x: (x.g, x.random.integers(x.n, size=10_000), 80),
    "read_graph": lambda x: (x.written(pg.write_graph, "survey.csv"),),
    "recommend": lambda x: (fresh(x.two_sided),),
    "sample_neighbors": lambda x: (x.g, x.random.permutation(x.n)[:1024], [15, 10, 5]),
    "sample_non_edges": lambda x: (x.g, x.m // 10),
    "save": lambda x: (x.g, x.folder / "saved.pggpu"),
    "shortest_distances": lambda x: (x.g, x.ends[:1]),
    "shortest_path": lambda x: (x.g, *x.ends),
    "similar_groups": lambda x: (x.sets, 0.7),
    "similar_pairs": lambda x: (x.sets, 0.7),
    "similarity_stream": lambda x: (pg.sketch(x.g, "bbit", size=128).detach(), x.batches),
    "sketch": lambda x: (x.sets,),
    "sketch_stream": lambda x: (x.batches,),
    "smooth": lambda x: (x.g, x.signal, 1.0),
    "solve_laplacian": lambda x: (x.g, x.signal),
    "solve_sdd": lambda x: (laplacian(x.g.to_scipy()) + scipy.sparse.eye_array(x.n), x.signal),
    "sparsify": lambda x: (x.g, 0.5),
    "sparsify_stream": lambda x: (x.batches, 0.5),
    "spectral_clustering": lambda x: (x.g, 8),
    "spectral_embedding": lambda x: (x.g, 8),
    "spectral_error": lambda x: (x.g, x.reweighted),
    "top_pairs": lambda x: (x.sets, 1000),
    "top_products": lambda x: (x.g.to_scipy(),),
    "vertex_butterflies": lambda x: (fresh(x.two_sided),),
    "write_graph": lambda x: (x.g, x.folder / "written.csv"),
}
TAKE_NO_GRAPH = {
    "deduplicate",
    "fit_eigenfunctions",
    "knn_graph",
    "kronecker_graph",
    "radius_graph",
    "set_num_threads",
    "sketch_texts",
    "sketch_size",
    "to_numpy",
}


def _to_the_end(function: Callable[..., Any], arguments: tuple) -> None:
    with warnings.catch_warnings(action="ignore"):
        answer = function(*arguments)
        if isinstance(answer, Iterator):
            deque(answer, maxlen=0)


def seconds_of(name: str, inputs: Inputs, limit: float) -> float:
    with warnings.catch_warnings(action="ignore"):
        job = partial(_to_the_end, getattr(pg, name), ARGUMENTS[name](inputs))
    return limited(lambda: job, limit, once=True).seconds


def outliers(seconds: dict[str, float], edges: dict[str, int], limit: float) -> dict[str, float]:
    """Return the graphs on which one function stands out, with the multiple of its usual cost.

    Its usual time for an edge is the median of the runs that ended, on the other graphs.
    """
    found = {}
    for graph, taken in seconds.items():
        others = [s / edges[name] for name, s in seconds.items() if name != graph and s <= limit]
        if others and taken >= _NOTICED_SECONDS:
            multiple = min(taken, limit) / edges[graph] / statistics.median(others)
            if multiple >= _STANDS_OUT:
                found[graph] = multiple
    return found


def survey(bench: Bench) -> Iterator[Figure]:
    graphs, sources = bench.large(*REAL), bench.large(*REAL, two_sided=True)
    inputs = {name: Inputs(g, sources[name], bench.cache) for name, g in graphs.items()}
    edges, limit = {name: x.m for name, x in inputs.items()}, bench.size(LIMIT_SECONDS, 60)
    times = Table("Every function, with its defaults", "Function")
    standing_out = Table("Times for an edge that stand out, as multiples of the usual", "Function")
    tiny = numbered(pg.kronecker_graph(8, device="cpu").largest_component())
    warming = Inputs(tiny, tiny, bench.cache)
    for function in sorted(ARGUMENTS):
        _to_the_end(getattr(pg, function), ARGUMENTS[function](warming))  # loads its kernels
        row, seconds = f"`{function}`", {}
        for name, x in inputs.items():
            try:
                seconds[name] = seconds_of(function, x, limit)
                yield times.time(row, name, seconds[name], limit)
            except RuntimeError as error:
                print(f"{function} on {name}: {error}", file=sys.stderr)
                yield times.cell(row, name, "an error", is_bad=True)
        found = outliers(seconds, edges, limit)
        for name in inputs if found else ():
            bound = "over" * (name in found and math.isinf(seconds[name]))
            yield standing_out.cell(row, name, found.get(name, "–"), "×", bound=bound)
