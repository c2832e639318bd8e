"""Products of sparse matrices and row-major blocks."""

from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from pggpu.backends.contracts.products import System
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import new_relay, record, sum_threads
from pggpu.support.arrays import Array, Block, Distances, Vertices
from pggpu.support.ragged import Csr, offsets_of

_LANES_PER_PAIR = 4  # as in products.cu
PRODUCTS_AT_ONCE = 1 << 26  # at 32 bytes each. From about 2**30, cuSPARSE fails or returns zeros


def sparse_matrix(csr: Csr, columns: int | None = None) -> Any:
    from cupyx.scipy.sparse import csr_matrix

    values = gpu.xp.full(csr.num_arcs, 1.0) if csr.weights is None else csr.weights
    shape = (csr.num_rows, columns or csr.num_rows)
    matrix = csr_matrix((values, csr.indices, csr.indptr), shape=shape)
    matrix.has_canonical_format = True  # or its first product would check, and wait for the answer
    return matrix


def sparse_product(first: Any, second: Any) -> Any:
    """Multiply in bands of rows, each with a bounded number of scalar products."""
    xp, indptr, n = gpu.xp, first.indptr, first.shape[0]
    before = offsets_of(xp, (second.indptr[1:] - second.indptr[:-1])[first.indices])[indptr]
    marks = xp.arange(PRODUCTS_AT_ONCE, int(before[-1]), PRODUCTS_AT_ONCE)
    cuts = sorted({0, *xp.searchsorted(before, marks).tolist(), n})
    if len(cuts) <= 2:
        return first @ second
    bands = []
    for low, high in pairwise(cuts):
        arcs = slice(int(indptr[low]), int(indptr[high]))
        rows = Csr(indptr[low : high + 1] - arcs.start, first.indices[arcs], first.data[arcs])
        band = sparse_matrix(rows, n) @ second
        bands.append((band.indptr[1:] - band.indptr[:-1], band.indices, band.data))
    sizes, indices, values = map(xp.concatenate, zip(*bands, strict=True))
    return sparse_matrix(Csr(offsets_of(xp, sizes), indices, values))


def _sum_rows(kernel: str, csr: Csr, width: int, *arguments: Any) -> Block:
    threads, out = sum_threads(csr, width), gpu.xp.empty((csr.num_rows, width), np.float64)
    gpu.launch(kernel, threads, record(csr), new_relay(threads, width), *arguments, out)
    return out


def multiply(csr: Csr, block: Block) -> Block:
    return _sum_rows("products.multiply", csr, block.shape[1], block)


def system_product(system: System, width: int, dtype: type) -> Callable[..., Array]:
    """Return a function that multiplies blocks of float32 or float64, and shares their set-up."""
    csr, threads = system.csr, sum_threads(system.csr, width)
    values: tuple[Any, ...] = tuple(
        None if each is None else each.astype(dtype, copy=False)
        for each in (csr.weights, system.ground)
    )
    arguments = record(csr), values, new_relay(threads, width)
    launch = gpu.bind(f"products.apply_{np.dtype(dtype)}", threads, *arguments)

    def product(block: Array, out: Array = None) -> Array:
        out = gpu.xp.empty(block.shape, dtype) if out is None else out
        launch(block, out)
        return out

    return product


def apply_system(system: System, block: Block) -> Block:
    return system_product(system, block.shape[1], np.float64)(block)


def random_currents(system: System, width: int, key: int) -> Block:
    return _sum_rows("products.draw_currents", system.csr, width, system.ground, key)


def squared_distances(block: Block, us: Vertices, vs: Vertices) -> Distances:
    width, out = block.shape[1], gpu.xp.empty(len(us), np.float64)
    gpu.launch(
        "products.measure_pairs", len(us) * _LANES_PER_PAIR, block, width, us, vs, len(us), out
    )
    return out
