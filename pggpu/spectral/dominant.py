"""Symmetric diagonally dominant matrices as resistor networks.

A negative entry is an edge, and what the diagonal has to spare leaks to the ground. Positive
entries need Gremban's double cover: each row becomes two vertices, which carry x and −x, and a
positive entry joins one's first vertex to the other's second.
"""

from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.graph.inputs import rounding_of
from pggpu.graph.matrices import as_matrix, matrix_entries
from pggpu.graph.rows import keep_arcs, row_sums
from pggpu.spectral.network import Network
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr


def network_of_matrix(backend: Backend, matrix: Any, gamma: float) -> tuple[Network, int]:
    """Return the network of A + γI, and A's number of rows."""
    xp, matrix = backend.xp, as_matrix(backend, matrix, "A")
    n, rounding = matrix.shape[0], rounding_of(matrix)
    if matrix.shape[1] != n or 2 * n > MAX_VERTICES:
        raise ValueError(f"A must be square, with fewer than 2**30 rows, not {matrix.shape}")
    rows, columns, values = matrix_entries(backend, matrix, "A")
    on_diagonal = rows == columns
    # build_csr adds up repeats but drops loops, so the diagonal goes to a column of its own.
    extra = xp.full(len(rows), n, np.int32)[on_diagonal]
    own, _ = backend.csr.build(rows[on_diagonal], extra, values[on_diagonal], n + 1, False, "sum")
    diagonal = row_sums(backend, own)[:n] + gamma

    csr, _ = backend.csr.build(rows, columns, values, n, True, "sum")
    csr = keep_arcs(backend, csr._replace(weights=csr.weights / 2), csr.weights != 0)
    sizes = row_sums(backend, csr._replace(weights=abs(csr.weights)))
    _require_symmetry(backend, rows, columns, values, rounding * sizes)
    spare, slack = diagonal - sizes, rounding * sizes * xp.sqrt(csr.row_sizes().astype(np.float64))
    if bool((spare < -slack).any()):
        row = int((spare < -slack).argmax())
        raise ValueError(
            f"A is not diagonally dominant: row {row} has {float(diagonal[row]):.12g} on the "
            f"diagonal, and the sizes of its other entries sum to {float(sizes[row]):.12g}"
        )
    ground = xp.where(spare > slack, spare, 0.0)
    if bool((csr.weights < 0).all()):
        return Network(backend, csr._replace(weights=-csr.weights), ground), n
    return Network(backend, _double_cover(backend, csr), xp.concatenate([ground, ground])), n


def _require_symmetry(
    backend: Backend, rows: Array, columns: Array, values: Array, slack: Array
) -> None:
    signed = backend.xp.where(rows < columns, values, -values)
    gaps, _ = backend.csr.build(rows, columns, signed, len(slack), True, "sum")
    sources = backend.csr.arc_sources(gaps)
    uneven = abs(gaps.weights) > slack[sources]
    if bool(uneven.any()):
        arc = uneven.argmax()
        i, j = int(sources[arc]), int(gaps.indices[arc])
        raise ValueError(f"A is not symmetric: its entries ({i}, {j}) and ({j}, {i}) differ")


def _double_cover(backend: Backend, csr: Csr) -> Csr:
    xp, n = backend.xp, csr.num_rows
    us, vs, crosses = backend.csr.arc_sources(csr), csr.indices, csr.weights > 0
    sources = xp.concatenate([us, us + n])
    targets = xp.concatenate([xp.where(crosses, vs + n, vs), xp.where(crosses, vs, vs + n)])
    weights = abs(xp.concatenate([csr.weights, csr.weights]))
    return backend.csr.build(sources, targets, weights, 2 * n, False, "max")[0]
