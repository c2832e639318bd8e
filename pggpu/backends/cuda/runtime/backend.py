"""One GPU as a `Backend`."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from pggpu.backends import get_backend, memory
from pggpu.backends.arrays import exportable, is_on_gpu, to_numpy
from pggpu.backends.cuda import (
    adaptive,
    balls,
    betweenness,
    bloom,
    cliques,
    components,
    csr,
    eigenvectors,
    elimination,
    forests,
    gradients,
    intersect,
    kronecker,
    minhash,
    nearest,
    points,
    products,
    sampling,
    searches,
    subgraphs,
    triangles,
    two_hop,
)
from pggpu.backends.cuda.launcher import Launcher
from pggpu.backends.interface import Array
from pggpu.errors import DeviceError

_SIGN = np.int64(-(2**63))
_BATCH_ITEMS = 1 << 22  # hides the launches, and bounds the temporaries


class CudaBackend(Launcher):
    """See `Backend` for what each method promises."""

    @property
    def name(self) -> str:
        return f"cuda:{self.index}"

    def __reduce__(self) -> tuple[Any, ...]:
        return get_backend, (self.name,)

    @contextmanager
    def activate(self) -> Iterator[None]:
        if os.getpid() != self.process:
            raise DeviceError(
                f"{self.name} cannot be used in a forked process: give workers a graph or sketch "
                'moved by to("cpu"), or start them with multiprocessing_context="spawn"'
            )
        with self.xp.cuda.Device(self.index):
            try:
                yield
            except MemoryError as error:
                # CuPy's own error has the size of the request; Thrust's, from a sort, does not.
                ours = isinstance(error, self.xp.cuda.memory.OutOfMemoryError)
                if not ours and "bad_alloc" not in str(error):
                    raise
                free, total = map(memory.format_bytes, self.xp.cuda.runtime.memGetInfo())
                cause = getattr(error, "__notes__", ["A sort ran out of memory."])[0]
                raise MemoryError(
                    f"{self.name} has {free} free of {total}. {error if ours else cause} "
                    'Use a larger GPU, or device="cpu".'
                ) from error

    def asarray(self, array: Any) -> Array:
        xp = self.xp
        if not is_on_gpu(array):
            host = to_numpy(array)
            dtype = np.float64 if host.dtype == np.longdouble else host.dtype.newbyteorder("=")
            uploaded = xp.empty(host.shape, dtype)
            # cupy.asarray would stage all of it in pinned memory, which its pool then keeps.
            uploaded.set(np.asarray(host, dtype, order="C"))
            return uploaded
        home = array.__dlpack_device__()[1]
        with xp.cuda.Device(home):  # DLPack hands a tensor over only on its own device
            if not isinstance(array, xp.ndarray):
                array = xp.from_dlpack(exportable(array))
            if home == self.index:
                return array
            # A copy between GPUs waits for neither the source's kernels nor its own end.
            array = array.astype(array.dtype, order="C", copy=False)
            xp.cuda.runtime.deviceSynchronize()
        copied = xp.asarray(array)
        xp.cuda.runtime.deviceSynchronize()
        return copied

    def require_memory(self, nbytes: int, purpose: str) -> None:
        memory.require(nbytes, self.xp.cuda.runtime.memGetInfo()[1], purpose, self.name)

    def in_batches(self, function: Callable[[slice], None], count: int, bulk: bool) -> None:
        for start in range(0, count, _BATCH_ITEMS):
            function(slice(start, start + _BATCH_ITEMS))

    def map_jobs(self, job: Callable[[Any], Any], items: Sequence[Any], rows: int) -> Iterator[Any]:
        return map(job, items)

    def reduce_at(self, ufunc: str, target: Array, rows: Array, values: Array) -> None:
        at = getattr(self.xp, ufunc).at
        if target.dtype == np.int64:  # not every CuPy takes these; offset, they keep their order
            offset = np.uint64(0 if ufunc == "add" else 2**63)
            keys = target.view(np.uint64) ^ offset
            at(keys, rows, values.astype(np.uint64) ^ offset)
            target[...] = (keys ^ offset).view(np.int64)
            return
        if ufunc == "add" or target.dtype != np.float64:
            at(target, rows, values)
            return
        # CuPy's atomic minimum and maximum of doubles round to float32. Integer keys do not.
        bits = (
            self.xp.ascontiguousarray(each, np.float64).view(np.int64) for each in (target, values)
        )
        keys, offers = ((each ^ (each >> 63 | _SIGN)).view(np.uint64) for each in bits)
        at(keys, rows, offers)
        keys = keys.view(np.int64)
        target[...] = (keys ^ (~keys >> 63 | _SIGN)).view(np.float64)

    build_csr = csr.build_csr
    arc_sources = csr.arc_sources
    kronecker_edges = kronecker.kronecker_edges
    component_roots = components.component_roots
    rank_by_degree = subgraphs.rank_by_degree
    orient = subgraphs.orient
    keep_random_edges = subgraphs.keep_random_edges
    keep_monochrome_edges = subgraphs.keep_monochrome_edges
    count_triangles = triangles.count_triangles
    vertex_triangles = triangles.vertex_triangles
    edge_triangles = triangles.edge_triangles
    count_common = intersect.count_common
    sum_common = intersect.sum_common
    list_common = intersect.list_common
    clique_leaves = cliques.clique_leaves
    best_two_hop = two_hop.best_two_hop
    sample_arcs = sampling.sample_arcs
    probe_triangles = sampling.probe_triangles
    draw_diamonds = sampling.draw_diamonds
    build_bloom = bloom.build_bloom
    bloom_popcounts = bloom.bloom_popcounts
    bloom_histogram = bloom.bloom_histogram
    bloom_probe = bloom.bloom_probe
    build_khash = minhash.build_khash
    khash_matches = minhash.khash_matches
    build_onehash = minhash.build_onehash
    merge_onehash = minhash.merge_onehash
    onehash_overlap = minhash.onehash_overlap
    build_adaptive = adaptive.build_adaptive
    adaptive_matches = adaptive.adaptive_matches
    sparse_matrix = products.sparse_matrix
    sparse_product = products.sparse_product
    multiply = products.multiply
    apply_system = products.apply_system
    random_currents = products.random_currents
    squared_distances = products.squared_distances
    independent_set = elimination.independent_set
    sample_stars = elimination.sample_stars
    apply_factor = elimination.apply_factor
    column_dots = gradients.column_dots
    conjugate_gradients = gradients.conjugate_gradients
    best_crossing_edges = forests.best_crossing_edges
    grow_balls = balls.grow_balls
    distances_from = searches.distances_from
    pruned_searches = searches.pruned_searches
    sum_dependencies = betweenness.sum_dependencies
    new_least = nearest.new_least
    keep_least = nearest.keep_least
    find_arcs = nearest.find_arcs
    improve_eigenvectors = eigenvectors.improve_eigenvectors
    nearest_points = points.nearest_points
