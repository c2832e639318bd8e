"""The CPU backend: NumPy arrays, and numba kernels on every core."""

import operator
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from pggpu.backends import get_backend, memory
from pggpu.backends.arrays import to_numpy
from pggpu.backends.cpu import (
    adaptive,
    balls,
    betweenness,
    bloom,
    cliques,
    components,
    csr,
    edge_triangles,
    eigenvectors,
    elimination,
    forests,
    gradients,
    intersect,
    kronecker,
    minhash,
    nearest,
    points,
    pool,
    products,
    sampling,
    searches,
    subgraphs,
    triangles,
    two_hop,
)
from pggpu.backends.interface import Array, Backend
from pggpu.backends.threads import num_threads

_JOB_ROWS = 1 << 21  # in all jobs that run at once; larger ones use the pool, one by one
_BATCH_ITEMS = 1 << 15  # NumPy's temporaries then stay in cache
_BULK_ITEMS = 1 << 23


class CpuBackend:
    """See `Backend` for what each method promises."""

    name = "cpu"
    xp = np

    def __reduce__(self) -> tuple[Any, ...]:
        return get_backend, (self.name,)

    def activate(self) -> AbstractContextManager[None]:
        return nullcontext()

    def asarray(self, array: Any) -> Array:
        return to_numpy(array)

    def require_memory(self, nbytes: int, purpose: str) -> None:
        memory.require(nbytes, memory.host_memory(), purpose, "this machine")

    def in_batches(self, function: Callable[[slice], None], count: int, bulk: bool) -> None:
        size = _BULK_ITEMS if bulk else _BATCH_ITEMS
        batches = (slice(start, start + size) for start in range(0, count, size))
        pool.for_each(function, batches, work=0 if bulk else count)  # bulk primitives use the pool

    def map_jobs(self, job: Callable[[Any], Any], items: Sequence[Any], rows: int) -> Iterator[Any]:
        apart = len(items) >= num_threads() > 1 and rows * num_threads() <= _JOB_ROWS
        size = num_threads() * min(_JOB_ROWS // max(rows * num_threads(), 1), 8) if apart else 1
        results = {}

        def run_job(position: int) -> None:
            results[position] = job(items[position])

        for start in range(0, len(items), size):
            wave = range(start, min(start + size, len(items)))
            pool.for_each(run_job, wave, work=200 * rows * apart)
            yield from map(results.pop, wave)

    def reduce_at(self, ufunc: str, target: Array, rows: Array, values: Array) -> None:
        getattr(np, ufunc).at(target, rows, values)

    build_csr = staticmethod(csr.build_csr)
    arc_sources = staticmethod(csr.arc_sources)
    kronecker_edges = staticmethod(kronecker.kronecker_edges)
    component_roots = staticmethod(components.component_roots)
    rank_by_degree = staticmethod(subgraphs.rank_by_degree)
    orient = staticmethod(subgraphs.orient)
    keep_random_edges = staticmethod(subgraphs.keep_random_edges)
    keep_monochrome_edges = staticmethod(subgraphs.keep_monochrome_edges)
    count_triangles = staticmethod(triangles.count_triangles)
    vertex_triangles = staticmethod(triangles.vertex_triangles)
    edge_triangles = staticmethod(edge_triangles.edge_triangles)
    count_common = staticmethod(intersect.count_common)
    sum_common = staticmethod(intersect.sum_common)
    list_common = staticmethod(intersect.list_common)
    clique_leaves = staticmethod(cliques.clique_leaves)
    best_two_hop = staticmethod(two_hop.best_two_hop)
    sample_arcs = staticmethod(sampling.sample_arcs)
    probe_triangles = staticmethod(sampling.probe_triangles)
    draw_diamonds = staticmethod(sampling.draw_diamonds)
    build_bloom = staticmethod(bloom.build_bloom)
    bloom_popcounts = staticmethod(bloom.bloom_popcounts)
    bloom_histogram = staticmethod(bloom.bloom_histogram)
    bloom_probe = staticmethod(bloom.bloom_probe)
    build_khash = staticmethod(minhash.build_khash)
    khash_matches = staticmethod(minhash.khash_matches)
    build_onehash = staticmethod(minhash.build_onehash)
    merge_onehash = staticmethod(minhash.merge_onehash)
    onehash_overlap = staticmethod(minhash.onehash_overlap)
    build_adaptive = staticmethod(adaptive.build_adaptive)
    adaptive_matches = staticmethod(adaptive.adaptive_matches)
    sparse_matrix = staticmethod(products.sparse_matrix)
    sparse_product = staticmethod(operator.matmul)
    multiply = staticmethod(products.multiply)
    apply_system = staticmethod(products.apply_system)
    random_currents = staticmethod(products.random_currents)
    squared_distances = staticmethod(products.squared_distances)
    independent_set = staticmethod(elimination.independent_set)
    sample_stars = staticmethod(elimination.sample_stars)
    apply_factor = staticmethod(elimination.apply_factor)
    column_dots = staticmethod(gradients.column_dots)
    conjugate_gradients = staticmethod(gradients.conjugate_gradients)
    best_crossing_edges = staticmethod(forests.best_crossing_edges)
    grow_balls = staticmethod(balls.grow_balls)
    distances_from = staticmethod(searches.distances_from)
    pruned_searches = staticmethod(searches.pruned_searches)
    sum_dependencies = staticmethod(betweenness.sum_dependencies)
    new_least = staticmethod(nearest.new_least)
    keep_least = staticmethod(nearest.keep_least)
    find_arcs = staticmethod(nearest.find_arcs)
    improve_eigenvectors = staticmethod(eigenvectors.improve_eigenvectors)
    nearest_points = staticmethod(points.nearest_points)


CPU: Backend = CpuBackend()
