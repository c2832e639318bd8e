"""A call of every primitive, on inputs that reach each of its kernels."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pggpu.backends import Array, Backend, Csr, get_backend
from pggpu.backends.balls import COUNTERS, SMALLEST, Arcs
from pggpu.backends.interface import Searches, TwoHopQuery
from pggpu.backends.points import prepare
from pggpu.backends.systems import Factor, System
from pggpu.seeds import derive_keys

Results = Iterator[tuple[str, Any]]

ROUNDED = {"conjugate_gradients", "sum_dependencies", "eigenvectors"}  # others agree bit for bit
VERTICES = 1400


def sample_edges() -> tuple[np.ndarray, np.ndarray]:
    """Leaves, a clique and three hubs: work for the thread, warp and block kernels alike."""
    sparse = get_backend("cpu").kronecker_edges(10, 3000, 1)
    clique = np.triu_indices(80, 1)
    hubs = np.repeat(np.arange(3), 1300), np.tile(np.arange(1300), 3)
    us, vs = (
        np.concatenate(ends).astype(np.int32) for ends in zip(sparse, clique, hubs, strict=True)
    )
    return us, vs


def exercise(backend: Backend) -> Results:
    """Yield the name and the result of each primitive."""
    keys, edges = derive_keys(0, "selfcheck", 12), sample_edges()
    key = int(keys[0])
    weights = backend.asarray(1 / np.arange(1, len(edges[0]) + 1))
    us, vs = map(backend.asarray, edges)
    built = backend.build_csr(us, vs, weights, VERTICES, True, "sum")
    yield "build_csr", built
    csr: Csr = built[0]
    square = backend.asarray(np.arange(4.0).reshape(2, 2))
    yield "matrix_product", square @ square  # needs cuBLAS, which may be missing
    yield "arc_sources", backend.arc_sources(csr)
    yield "kronecker_edges", backend.kronecker_edges(21, 1000, key)
    yield "component_roots", backend.component_roots(csr)
    rank = backend.rank_by_degree(csr)
    yield "rank_by_degree", rank
    ranked = backend.orient(csr, rank, True)
    yield "orient", (ranked, backend.orient(csr, rank, False))
    thinned = backend.keep_random_edges(csr, 0.3, key)
    yield "keep_random_edges", thinned
    yield "keep_monochrome_edges", backend.keep_monochrome_edges(csr, 3, key)
    yield "count_triangles", backend.count_triangles(ranked)
    yield "vertex_triangles", backend.vertex_triangles(ranked)
    yield "count_common", backend.count_common(csr, us, vs)
    yield "edge_triangles", backend.edge_triangles(csr)
    # Sums of small multiples of a power of two are exact, and so the same in any order.
    eighths = backend.asarray(np.arange(VERTICES) % 13 / 8)
    signed = csr._replace(weights=backend.asarray(np.arange(csr.num_arcs) % 9 - 4.0))
    yield "sum_common", [backend.sum_common(signed, us, vs, each) for each in (eighths, None)]
    yield "list_common", backend.list_common(csr, us[:300], vs[:300])
    oriented = backend.orient(thinned, rank, False)
    yield "clique_leaves", [backend.clique_leaves(oriented, k) for k in (4, 5)]
    limits = backend.xp.full(20, VERTICES, np.int32)
    query = TwoHopQuery(signed, signed, us[:20], limits, 3, "cosine", eighths)
    yield "best_two_hop", backend.best_two_hop(query)
    uniform = backend.xp.arange(csr.num_arcs + 1, dtype=np.int64)
    yield "draw_diamonds", backend.draw_diamonds(signed, uniform, uniform, 5, 1000, key)
    yield "sample_arcs", backend.sample_arcs(csr, 5, 1000, key)
    yield "probe_triangles", backend.probe_triangles(csr, us, vs, 5, key)

    filters = [backend.build_bloom(csr, words, keys[:2]) for words in (3, 8)]
    yield "build_bloom", filters
    yield "bloom_popcounts", [backend.bloom_popcounts(table, us, vs, False) for table in filters]
    yield "bloom_histogram", [backend.bloom_histogram(table, ranked, True) for table in filters]
    yield "bloom_probe", backend.bloom_probe(filters[1], keys[:2], csr, vs, us, eighths)
    minima = backend.build_khash(csr, keys)
    yield "build_khash", minima
    yield "khash_matches", backend.khash_matches(minima, us, vs)
    smallest = backend.build_onehash(csr, 6, key)
    yield "build_onehash", smallest
    yield "merge_onehash", backend.merge_onehash(backend.build_onehash(thinned, 6, key), smallest)
    yield "onehash_overlap", backend.onehash_overlap(smallest, csr, us, vs)
    encoded = backend.build_adaptive(csr, 5, 11, (5 * csr.num_arcs + 9 * VERTICES) // 32 + 1)
    yield "build_adaptive", encoded
    yield "adaptive_matches", backend.adaptive_matches(encoded, signed, 5, 11, vs, us)
    yield from _linear_algebra(backend, csr, us, vs, key)
    yield from _distances(backend, csr, thinned, us, vs, key)
    (points,) = prepare(backend.xp, backend.asarray(np.arange(210.0).reshape(70, 3) ** 2 % 31))
    starts = backend.xp.arange(70, dtype=np.int32)
    yield "nearest_points", backend.nearest_points(points, points, starts, 4, np.inf)


def _linear_algebra(backend: Backend, csr: Csr, us: Array, vs: Array, key: int) -> Results:
    xp, n = backend.xp, VERTICES
    block = backend.asarray(np.arange(4.0 * n).reshape(n, 4) % 7)
    plain, ground = csr._replace(weights=None), xp.full(n, 1024.0)
    system = System(plain, ground, ground + plain.row_sizes(), stiff=False)
    yield "multiply", backend.multiply(plain, block)
    yield "apply_system", backend.apply_system(system, block)
    yield "column_dots", backend.column_dots(block, block)
    yield "random_currents", backend.random_currents(system, 8, key)
    yield "squared_distances", backend.squared_distances(block, us, vs)
    chosen = backend.independent_set(csr, 12, 2, key)
    yield "independent_set", chosen
    stars = Csr(xp.arange(0, 25, 6, dtype=np.int64), csr.indices[:24], csr.weights[:24])
    yield "sample_stars", backend.sample_stars(stars, ground[:4], key)
    # Two levels: the first half of the vertices, and then the half that depends on it.
    order, levels = xp.arange(n, dtype=np.int32), np.array([0, n // 2, n])
    halves = (us % (n // 2), vs % (n // 2) + n // 2)
    later, earlier = (
        backend.build_csr(*ends, xp.full(len(us), 0.5), n, False, "max")[0]
        for ends in (halves, halves[::-1])
    )
    factor = Factor(order, levels, backend.asarray(levels), earlier, later, 1 / ground)
    yield "apply_factor", backend.apply_factor(factor, block)
    solutions = [
        backend.conjugate_gradients(system, None, b, np.full(b.shape[1], 1e-9), 50)[0]
        for b in (block, block[:, :1].copy())
    ]
    yield "conjugate_gradients", solutions
    matrix = backend.sparse_matrix(Csr(later.indptr, later.indices))
    yield (
        "sparse_product",
        backend.sparse_product(backend.sparse_matrix(earlier), matrix).data.sum(),
    )
    spectrum = (xp.arange(n) ** 0.5 + 1)[:, None]
    start = xp.linalg.qr(block[:, :2] / spectrum**8)[0]  # needs cuSOLVER, as LOBPCG does
    found = backend.improve_eigenvectors(
        lambda x: x * spectrum, lambda x: x / spectrum, start, 1e-7, 60
    )
    yield "eigenvectors", (found * found * spectrum).sum()
    keys = xp.arange(1, len(us) + 1, dtype=np.uint64)
    yield "best_crossing_edges", backend.best_crossing_edges(us, vs, keys, order // 3)


def _distances(
    backend: Backend, with_hubs: Csr, csr: Csr, us: Array, vs: Array, key: int
) -> Results:
    xp, n, plain = backend.xp, VERTICES, csr._replace(weights=None)
    lengths = csr._replace(weights=1.0 + (backend.arc_sources(csr) ^ csr.indices) % 4)
    arcs, order = Arcs(plain, plain), xp.arange(n, dtype=np.int32)
    counters = backend.asarray((np.arange(64 * n) % 67 // 60).astype(np.uint8).reshape(n, 64))
    grown = [
        backend.grow_balls(Arcs(with_hubs, with_hubs), counters.view(np.uint32), COUNTERS, 2, True),
        backend.grow_balls(arcs, backend.build_onehash(csr, 5, key), SMALLEST, 1, False).table,
    ]
    yield "grow_balls", grown
    few, many = (Csr(xp.arange(count + 1), order[5 : 5 + count]) for count in (1, 3))
    yield (
        "distances_from",
        [backend.distances_from(each, own) for each in (plain, lengths) for own in (few, many)],
    )
    searches = Searches(order[5:8], order[:3], (xp.full(n, 4.0), order % 3), 1.0)
    visits = backend.pruned_searches(lengths, searches, 10)
    yield "pruned_searches", xp.sort((visits.vertices * 3 + visits.searches) * 8 + visits.distances)
    yield "sum_dependencies", backend.sum_dependencies(Arcs(lengths, lengths), order[5:7])
    least = backend.new_least(n, 3)
    yield "keep_least", (backend.keep_least(lengths, least), least)
    yield "find_arcs", backend.find_arcs(csr, us, vs)
