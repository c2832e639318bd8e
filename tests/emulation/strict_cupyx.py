"""A stand-in for the part of `cupyx.scipy.sparse` that pggpu uses, on top of SciPy.

It keeps cupyx's habits: dense operands go to Fortran order, values are never integers, and `cg`
takes one right-hand side and always makes a step.
"""

from types import ModuleType, SimpleNamespace

import numpy as np
import scipy.sparse

from tests.emulation.device_array import ndarray, place, unwrap


class csr_matrix:
    def __init__(self, arg1, shape=None):
        values, indices, indptr = unwrap(arg1)
        assert values.dtype.kind in "bfc", "cupyx has no integer matrices"
        self._matrix = scipy.sparse.csr_matrix((values, indices, indptr), shape=shape)
        self._matrix.check_format()
        self.shape, self.has_canonical_format = shape, False
        self.data, self.indices, self.indptr = arg1

    @classmethod
    def _of(cls, matrix):
        return cls(place((matrix.data, matrix.indices, matrix.indptr)), matrix.shape)

    def __matmul__(self, other):
        unwrap(self.data)  # refuses another device
        if self.has_canonical_format:
            assert self._matrix.has_canonical_format, "cuSPARSE is told that rows are sorted"
        if isinstance(other, csr_matrix):
            return self._of((self._matrix @ other._matrix).sorted_indices())
        return place(np.asfortranarray(self._matrix @ unwrap(other)))

    def __add__(self, other):
        return self._of(self._matrix + other._matrix)

    def tocoo(self):
        entries = self._matrix.tocoo()
        row, col, data = place((entries.row, entries.col, entries.data))
        return SimpleNamespace(row=row, col=col, data=data)


class LinearOperator:
    def __init__(self, shape, matvec, *, dtype=None):
        assert dtype is not None, "or cupyx would find it by a trial product"
        self.shape, self._matvec, self.dtype = shape, matvec, dtype

    def matvec(self, x):
        assert x.shape == self.shape[1:]
        return self._matvec(x).reshape(self.shape[0])


def cg(A, b, x0=None, *, rtol=1e-5, atol=0.0, maxiter=None, M=None, callback=None):
    assert isinstance(b, ndarray)
    assert b.shape == A.shape[1:]
    b = b.astype(A.dtype)
    goal = max(atol, rtol * float((b * b).sum()) ** 0.5)
    x, residual, direction, previous = 0 * b, b.copy(), 0 * b, 1.0
    for _ in range(maxiter):
        descent = M.matvec(residual)
        fit = (residual * descent).sum()
        direction, previous = descent + fit / previous * direction, fit
        image = A.matvec(direction)
        length = fit / (direction * image).sum()
        x, residual = x + length * direction, residual - length * image
        callback(x)
        if float((residual * residual).sum()) ** 0.5 <= goal:
            return x, 0
    return x, maxiter


def _module(name, *items):
    module = ModuleType(name)
    vars(module).update({item.__name__: item for item in items})
    return module


MODULES = [
    _module("cupyx"),
    _module("cupyx.scipy"),
    _module("cupyx.scipy.sparse", csr_matrix),
    _module("cupyx.scipy.sparse.linalg", LinearOperator, cg),
]
