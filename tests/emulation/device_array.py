"""A stand-in for cupy.ndarray that is stricter than the real one.

It refuses to meet host arrays or another device's, and never turns into a NumPy array by itself.
"""

import operator
import threading
import weakref
from functools import partial
from types import SimpleNamespace

import numpy as np

from tests.emulation.streams import Stream

ALIGNMENT = 512  # of CuPy's allocations
GAP = 4096  # keeps an overrun of one array from landing in the next


class Machine(threading.local):
    current = 0  # CUDA's current device belongs to the thread


machine = Machine()
exposed = weakref.WeakValueDictionary()  # arrays by their address, once it has been asked for
busy = set()  # devices that may still be running a kernel
default_stream = Stream()  # its kernels are late only if a test says so, but its waits always are
default_stream.ptr, default_stream.lags = 0, False


class _Pointer:
    def __init__(self, array):
        self._array, self.device_id = array, array.device.id

    @property
    def ptr(self):
        exposed[address := self._array._memory.ctypes.data] = self._array
        return address


def allocate(shape, dtype):
    """Return poisoned memory."""
    dtype = np.dtype(dtype)
    if dtype.kind not in "biufc" or dtype == np.longdouble or not dtype.isnative:
        raise ValueError(f"Unsupported dtype {dtype}")
    nbytes = int(np.prod(shape)) * dtype.itemsize
    raw = np.full(nbytes + ALIGNMENT + GAP, 0xA5, np.uint8)
    start = -raw.ctypes.data % ALIGNMENT
    return raw[start : start + nbytes].view(dtype).reshape(shape)


def place(values):
    """Copy a result into fresh device memory. Even a reduction stays on the device."""
    if isinstance(values, tuple):
        return tuple(map(place, values))
    values = np.asarray(values)
    by_column = values.flags.f_contiguous and not values.flags.c_contiguous
    memory = (
        allocate(values.shape[::-1], values.dtype).T
        if by_column
        else allocate(values.shape, values.dtype)
    )
    memory[...] = values
    return ndarray(memory, machine.current)


def unwrap(value):
    """Return what NumPy should compute with, if a GPU kernel could take `value`."""
    if isinstance(value, ndarray):
        if value.device.id != machine.current:
            raise ValueError(f"an array of device {value.device.id} is used on {machine.current}")
        if default_stream.is_behind:
            default_stream.synchronize()
        return value._memory
    if isinstance(value, np.ndarray | list):
        raise TypeError(f"Unsupported type {type(value)}: host data is mixed with device arrays")
    return tuple(map(unwrap, value)) if isinstance(value, tuple) else value


class ndarray:
    __array_ufunc__ = None
    __hash__ = None

    def __init__(self, memory, device):
        self._memory, self.device = memory, SimpleNamespace(id=device)

    def __array__(self, *args, **options):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`")

    def __array_function__(self, function, *_):
        raise TypeError(f"numpy.{function.__name__} is called on a device array")

    def __iter__(self):
        raise TypeError("a Python loop over a device array waits for the device at every item")

    def __dlpack_device__(self):
        return 2, self.device.id

    def __dlpack__(self, **options):
        return self

    def __reduce__(self):
        return place, (self.get(),)  # onto the device that is current then

    def __len__(self):
        return len(self._memory)

    def _result(self, values):
        is_view = isinstance(values, np.ndarray) and values.base is not None
        if is_view and (values.size == 0 or np.may_share_memory(values, self._memory)):
            return ndarray(values, self.device.id)
        return place(values)

    def __getitem__(self, key):
        if isinstance(key, slice) and self.ndim:  # takes no kernel, so nothing runs first
            return ndarray(self._memory[key], self.device.id)
        return self._result(unwrap(self)[unwrap(key)])

    def __setitem__(self, key, values):
        memory, key, values = unwrap(self), unwrap(key), unwrap(values)
        if isinstance(key, np.ndarray) and key.dtype != bool and np.ndim(values):
            assert len(np.unique(key)) == key.size, "repeated indices have no defined winner"
        memory[key] = values

    @property
    def data(self):
        return _Pointer(self)

    @property
    def T(self):
        return ndarray(self._memory.T, self.device.id)

    def take(self, indices):
        return self[indices]

    def set(self, host, stream=None):
        assert (host.shape, host.dtype, host.flags.c_contiguous) == (self.shape, self.dtype, True)
        if stream is None:
            unwrap(self)[...] = host
        else:
            stream.defer(partial(np.copyto, self._memory, host))

    def get(self, stream=None, out=None, blocking=True):
        if stream is None:
            default_stream.synchronize()
            return self._memory.copy()
        assert (out.shape, out.dtype, blocking) == (self.shape, self.dtype, False)
        stream.defer(partial(np.copyto, out, self._memory))
        return out

    def tolist(self):
        return self.get().tolist()

    def astype(self, dtype, order="K", copy=True):
        converted = unwrap(self).astype(dtype, order=order, copy=copy)
        return self if converted is self._memory else place(converted)


def _attribute(name):
    return property(lambda self: getattr(self._memory, name))


def _method(name):
    def call(self, *args, **options):
        is_free = name == "view" or (name == "reshape" and self.flags.c_contiguous)
        result = getattr(self._memory if is_free else unwrap(self), name)(*args, **options)
        return None if result is None else self._result(result)

    return call


def _conversion(kind):
    def convert(self):
        assert self.ndim == 0, "only a 0-d array converts to a scalar"
        return kind(self.get())

    return convert


def _operator(name, reflected=False):
    def apply(*operands):
        values = unwrap(operands)
        return place(getattr(operator, name)(*(values[::-1] if reflected else values)))

    return apply


def _in_place(name):
    def apply(self, other):
        getattr(operator, f"__i{name}__")(unwrap(self), unwrap(other))
        return self

    return apply


ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "matmul")
BITWISE = ("and", "or", "xor", "lshift", "rshift")
REDUCTIONS = ("sum", "min", "max", "all", "any", "argmax", "mean")

for _name in ("shape", "dtype", "size", "ndim", "nbytes", "flags"):
    setattr(ndarray, _name, _attribute(_name))
for _name in (*REDUCTIONS, "copy", "ravel", "reshape", "round", "sort", "view"):
    setattr(ndarray, _name, _method(_name))
for _kind in (bool, int, float):
    setattr(ndarray, f"__{_kind.__name__}__", _conversion(_kind))
for _name in (*ARITHMETIC, *BITWISE, "lt", "le", "eq", "ne", "ge", "gt", "neg", "abs", "invert"):
    setattr(ndarray, f"__{_name}__", _operator(f"__{_name}__"))
for _name in (*ARITHMETIC, *BITWISE):
    setattr(ndarray, f"__r{_name}__", _operator(f"__{_name}__", reflected=True))
    setattr(ndarray, f"__i{_name}__", _in_place(_name))
