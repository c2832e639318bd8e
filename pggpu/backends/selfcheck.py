"""Running every primitive on a GPU and on the CPU, and comparing the results bit for bit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pggpu.backends import Backend, Csr, get_backend, to_numpy
from pggpu.backends.cuda import sources
from pggpu.backends.interface import TwoHopQuery
from pggpu.errors import DeviceError
from pggpu.seeds import derive_keys

_VERTICES = 1400


def _edges() -> tuple[np.ndarray, np.ndarray]:
    """Leaves, a clique and three hubs: work for the thread, warp and block kernels alike."""
    sparse = get_backend("cpu").kronecker_edges(10, 3000, 1)
    clique = np.triu_indices(80, 1)
    hubs = np.repeat(np.arange(3), 1300), np.tile(np.arange(1300), 3)
    us, vs = (
        np.concatenate(ends).astype(np.int32) for ends in zip(sparse, clique, hubs, strict=True)
    )
    return us, vs


def _exercise(backend: Backend) -> Iterator[tuple[str, Any]]:
    """Yield the name and the result of each primitive."""
    keys, edges = derive_keys(0, "selfcheck", 12), _edges()
    key = int(keys[0])
    weights = backend.asarray(1 / np.arange(1, len(edges[0]) + 1))
    us, vs = map(backend.asarray, edges)
    built = backend.build_csr(us, vs, weights, _VERTICES, True, "sum")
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
    eighths = backend.asarray(np.arange(_VERTICES) % 13 / 8)
    signed = csr._replace(weights=backend.asarray(np.arange(csr.num_arcs) % 9 - 4.0))
    yield "sum_common", [backend.sum_common(signed, us, vs, each) for each in (eighths, None)]
    yield "list_common", backend.list_common(csr, us[:300], vs[:300])
    oriented = backend.orient(thinned, rank, False)
    yield "clique_leaves", [backend.clique_leaves(oriented, k) for k in (4, 5)]
    limits = backend.xp.full(20, _VERTICES, np.int32)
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
    encoded = backend.build_adaptive(csr, 5, 11, (5 * csr.num_arcs + 9 * _VERTICES) // 32 + 1)
    yield "build_adaptive", encoded
    yield "adaptive_matches", backend.adaptive_matches(encoded, signed, 5, 11, vs, us)


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, tuple | list):
        return all(_same(a, b) for a, b in zip(first, second, strict=True))
    return np.array_equal(to_numpy(first), to_numpy(second))


def check_gpu(device: str) -> dict[str, str]:
    """Return "ok", or what went wrong, for each primitive."""
    try:
        gpu: Any = get_backend(device)
    except DeviceError as error:
        return {"start": str(error)}
    expected, results = dict(_exercise(get_backend("cpu"))), {}
    gpu.launched.clear()
    try:
        with gpu.activate():
            for name, result in _exercise(gpu):
                results[name] = "ok" if _same(expected[name], result) else "differs from the CPU"
    except Exception as error:  # a failed compile or launch is a finding, and ends the run
        return results | {list(expected)[len(results)]: f"failed: {error}"}
    kernels = {
        f"{family}.{name}" for family in sources.families() for name in sources.signatures(family)
    }
    missed = ", ".join(sorted(kernels - gpu.launched))
    return results | {f"all {len(kernels)} kernels": f"never ran: {missed}" if missed else "ok"}


def check_cpu() -> dict[str, str]:
    """Check the CPU's compiled triangle counts against a dense matrix product."""
    cpu, (us, vs) = get_backend("cpu"), _edges()
    matrix = np.zeros((_VERTICES, _VERTICES), np.float32)
    matrix[us, vs] = matrix[vs, us] = 1
    np.fill_diagonal(matrix, 0)
    expected = int((matrix @ matrix * matrix).sum(dtype=np.float64)) // 6
    csr, _ = cpu.build_csr(us, vs, None, _VERTICES, True, "max")
    counted = cpu.count_triangles(cpu.orient(csr, cpu.rank_by_degree(csr), True))
    return {"count_triangles": "ok" if counted == expected else f"{counted}, not {expected}"}
