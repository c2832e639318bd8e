"""Callers' matrices, sparse or dense, on the host or on a GPU."""

from typing import Any

import numpy as np

from pggpu.backends import Backend, on_device_of
from pggpu.backends.tensors import is_tensor, to_numpy
from pggpu.graph.inputs import for_kernel, real_array
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr


def is_sparse(matrix: Any) -> bool:
    return hasattr(matrix, "tocoo") or _is_sparse_tensor(matrix)


def _is_sparse_tensor(matrix: Any) -> bool:
    return str(getattr(matrix, "layout", "")).startswith("torch.sparse")


def is_boolean(matrix: Any) -> bool:
    return str(matrix.dtype).endswith("bool")


def as_matrix(backend: Backend, matrix: Any, name: str) -> Any:
    """Return a sparse matrix as it is, and a dense one as an array on the device."""
    if not is_sparse(matrix):
        dense = matrix if is_tensor(matrix) else to_numpy(matrix)
        if isinstance(dense, np.ndarray) and dense.dtype.kind not in "biuf":
            raise TypeError(
                f"{name} must be a SciPy or cupyx sparse matrix or an array of real numbers, "
                f"not a {type(matrix).__name__} of {dense.dtype}"
            )
        matrix = backend.asarray(dense)
    if len(matrix.shape) != 2:
        raise ValueError(f"{name} must be two-dimensional, but has shape {matrix.shape}")
    return matrix


def matrix_entries(backend: Backend, matrix: Any, name: str) -> tuple[Array, Array, Array]:
    """Return the int32 rows and columns and the finite float64 values of the non-zero entries.

    A sparse matrix may repeat an entry.
    """
    if _is_sparse_tensor(matrix):
        if matrix.dense_dim():
            raise ValueError(f"{name} must be sparse in both of its dimensions")
        entries = matrix.detach().to_sparse_coo().coalesce()
        ends, values = backend.asarray(entries.indices()), entries.values()
        rows, columns = ends[0], ends[1]
    elif is_sparse(matrix):
        entries = _coordinates(matrix, name)
        rows, columns = backend.asarray(entries.row), backend.asarray(entries.col)
        values = entries.data
    else:
        rows, columns = backend.xp.nonzero(matrix)
        values = matrix[rows, columns]
    values = real_array(
        backend,
        values,
        f"the entries of {name}",
        lambda i: f"row {int(rows[i])}, column {int(columns[i])}",
    )
    for indices, size in zip((rows, columns), matrix.shape, strict=True):
        if len(indices) != len(values) or not bool(((indices >= 0) & (indices < size)).all()):
            raise ValueError(f"{name} is corrupt: its indices do not fit its shape or its data")
    kept = slice(None) if bool(values.all()) else values != 0
    rows, columns = (for_kernel(backend, indices[kept], np.int32) for indices in (rows, columns))
    return rows, columns, for_kernel(backend, values[kept], np.float64)


def _coordinates(matrix: Any, name: str) -> Any:
    """Neither SciPy nor cuSPARSE checks the offsets that it expands, nor cuSPARSE their device."""
    with on_device_of(getattr(matrix, "data", None)):
        if hasattr(matrix, "indptr"):
            offsets = matrix.indptr
            ends_fit = int(offsets[0]) == 0 and int(offsets[-1]) <= len(matrix.indices)
            if not (ends_fit and bool((offsets[1:] >= offsets[:-1]).all())):
                raise ValueError(f"{name} is corrupt: its indptr does not fit its indices")
        return matrix.tocoo()


def to_scipy(csr: Csr, shape: tuple[int, int]) -> Any:
    """Copy lists that are on the host into a `csr_array`."""
    import scipy.sparse

    indptr, indices, weights = csr
    values = np.ones(len(indices)) if weights is None else weights
    if len(indices) < 2**31:
        indptr = indptr.astype(np.int32)  # much of SciPy takes only 32-bit indices
    return scipy.sparse.csr_array((values, indices, indptr), shape=shape, copy=True)
