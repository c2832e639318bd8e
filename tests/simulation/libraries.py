"""NumPy and SciPy in place of Thrust, cuBLAS and cuSPARSE, which have no PTX to run.

Each stands in as far down as it can, so that CuPy's and cupyx's own code runs above it.
"""

import ctypes
import sys
from functools import partial, wraps
from math import prod
from types import ModuleType, SimpleNamespace

import numpy as np
import scipy.sparse

from tests.simulation import meter
from tests.simulation.cuda_api import stream

limits = SimpleNamespace(sparse_products=2**29)  # beyond this, cuSPARSE may fail or return zeros

_CUBLAS_TYPES = {0: np.float32, 1: np.float64}


def _call(function, name=None):
    @wraps(function)
    def call(*arguments, **options):
        stream.enqueue()
        meter.note("library_calls", name or function.__name__)
        with np.errstate(all="ignore"):
            return function(*arguments, **options)

    return call


def _at(address, dtype, shape):
    size = prod(shape) * np.dtype(dtype).itemsize
    return np.ndarray(shape, dtype, (ctypes.c_char * size).from_address(address or 8))


def on_host(array):
    """Return a NumPy view of a device array, which no meter sees."""
    stream.synchronize()
    whole = _at(array.data.mem.ptr, np.uint8, (array.data.mem.size,))
    offset = array.data.ptr - array.data.mem.ptr if array.size else 0
    return np.ndarray(array.shape, array.dtype, whole, offset, array.strides)


def on_device(values, order="C"):
    import cupy

    array = cupy.empty(np.shape(values), values.dtype, order)
    on_host(array)[...] = values
    return array


def _workspace(size):
    """Thrust takes its workspace from CuPy's pool, and fails with a plain error."""
    import cupy

    try:
        cupy.cuda.alloc(size)
    except cupy.cuda.memory.OutOfMemoryError:
        raise MemoryError("std::bad_alloc") from None


def sort(dtype, data, keys, shape, descending=False):
    assert not descending
    meter.note("sorted_keys", prod(shape))
    _workspace(_at(data, dtype, shape).nbytes)
    _at(data, dtype, shape).sort()


def argsort(dtype, indices, data, keys, shape, descending=False):
    assert not descending
    meter.note("sorted_keys", prod(shape))
    _workspace(_at(data, dtype, shape).nbytes + 8 * prod(shape))
    _at(indices, np.int64, shape)[...] = _at(data, dtype, shape).argsort(kind="stable")


def dot(dtype, handle, size, x, x_step, y, y_step, out):
    assert x_step == y_step == 1
    _at(out, dtype, ())[...] = _at(x, dtype, (size,)) @ _at(y, dtype, (size,))


def nrm2(dtype, handle, size, x, step, out):
    assert step == 1
    _at(out, dtype, ())[...] = np.linalg.norm(_at(x, dtype, (size,)).astype(np.float64))


def gemmEx(handle, flip_a, flip_b, m, n, k, *rest):
    _, a, _, a_step, b, _, b_step, _, c, kind, c_step, compute, _ = rest
    dtype = _CUBLAS_TYPES[kind]

    def matrix(address, step, rows, columns, flip):
        rows, columns = (columns, rows) if flip else (rows, columns)
        assert step >= max(rows, 1)
        stored = _at(address, dtype, (columns, step))[:, :rows]
        return stored if flip else stored.T

    operands = matrix(a, a_step, m, k, flip_a), matrix(b, b_step, k, n, flip_b)
    if compute == _CUBLAS.CUBLAS_COMPUTE_32F_FAST_TF32:  # which keeps 10 of 23 bits of fraction
        operands = [(each.view(np.uint32) & 0xFFFFE000).view(dtype) for each in operands]
    matrix(c, c_step, m, n, False)[...] = operands[0] @ operands[1]


def _to_scipy(matrix):
    parts = map(on_host, (matrix.data, matrix.indices, matrix.indptr))
    converted = scipy.sparse.csr_matrix(tuple(parts), matrix.shape)
    assert converted.has_canonical_format, "cuSPARSE needs sorted rows without repeats"
    return converted


def _from_scipy(matrix):
    from cupyx.scipy.sparse import csr_matrix

    matrix.sort_indices()
    parts = map(on_device, (matrix.data, matrix.indices, matrix.indptr))
    return csr_matrix._from_parts(*parts, matrix.shape, has_canonical_format=True)


def spmm(matrix, block):
    assert block.flags.f_contiguous
    return on_device(_to_scipy(matrix) @ on_host(block), "F")


def spgemm(first, second):
    first, second = _to_scipy(first), _to_scipy(second)
    products = np.diff(second.indptr)[first.indices].sum()
    assert products <= limits.sparse_products, "cuSPARSE may fail, or return zeros"
    return _from_scipy(first @ second)


def csrgeam2(first, second, alpha=1, beta=1):
    return _from_scipy(alpha * _to_scipy(first) + beta * _to_scipy(second))


def csr2coo(matrix, data, indices):
    from cupyx.scipy.sparse import coo_matrix

    rows = on_device(_to_scipy(matrix).tocoo().row)
    return coo_matrix((data, (rows, indices)), shape=matrix.shape)


def _module(name, **items):
    module = ModuleType(name)
    vars(module).update(items)
    return module


def _put(module):
    parent, _, name = module.__name__.rpartition(".")
    sys.modules[module.__name__] = module
    setattr(sys.modules[parent], name, module)


_CUBLAS = _module(
    "cupy_backends.cuda.libs.cublas",
    create=lambda: 1,
    destroy=lambda handle: None,
    getPointerMode=lambda handle: 0,
    setPointerMode=lambda handle, mode: None,
    gemmEx=_call(gemmEx),
    sdot=partial(_call(dot), np.float32),
    ddot=partial(_call(dot), np.float64),
    snrm2=partial(_call(nrm2), np.float32),
    dnrm2=partial(_call(nrm2), np.float64),
    CUBLAS_OP_N=0,
    CUBLAS_OP_T=1,
    CUBLAS_OP_C=2,
    CUBLAS_POINTER_MODE_DEVICE=1,
    CUBLAS_COMPUTE_32F=68,
    CUBLAS_COMPUTE_32F_PEDANTIC=69,
    CUBLAS_COMPUTE_64F=70,
    CUBLAS_COMPUTE_64F_PEDANTIC=71,
    CUBLAS_COMPUTE_32F_FAST_TF32=77,
    CUBLAS_GEMM_DEFAULT=-1,
    CUBLAS_GEMM_DEFAULT_TENSOR_OP=99,
)


def install():
    """Call this after `cuda_api.install`, and before anything else imports CuPy."""
    import cupy_backends.cuda.libs  # noqa: F401

    _put(_CUBLAS)
    _put(_module("cupy_backends.cuda.libs.cusparse"))
    import cupyx  # noqa: F401
    from cupy.cuda import thrust

    thrust.sort, thrust.argsort = _call(sort), _call(argsort)
    sparse = {each.__name__: _call(each) for each in (spmm, spgemm, csrgeam2, csr2coo)}
    sparse["spmv"] = sparse["spmm"]
    descriptor = SimpleNamespace(create=lambda: None)
    known = {"check_availability": sparse.__contains__, "MatDescriptor": descriptor}
    known["_needs_cupy_fallback"] = lambda dtype: np.dtype(dtype).char not in "fdFD"
    _put(_module("cupyx.cusparse", **sparse, **known))
