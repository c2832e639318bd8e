"""Turning what callers pass (lists, NumPy, CuPy, DLPack tensors) into checked arrays.

Integer labels come back on the device. Strings, and integers too large for 64 bits, come back as
NumPy object arrays, which only the host can hold.
"""

import numbers
import reprlib
from collections.abc import Callable, Iterator, KeysView, ValuesView
from typing import Any

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.tensors import is_on_gpu, is_tensor
from pggpu.graph import frames
from pggpu.support import checks
from pggpu.support.arrays import Array

_FRACTION_BITS = {"bfloat16": 7, "float16": 10, "float32": 23}
_LARGEST_EXACT_FLOAT = {2: 2**11, 4: 2**24}  # by size in bytes; anything wider counts as float64


def is_object_array(array: Array) -> bool:
    return array.dtype == object


def label_array(backend: Backend, values: Any, name: str) -> Array:
    """Return labels of any shape as an int32 or int64 device array, or as a host object array."""
    if isinstance(values, set | frozenset):
        raise TypeError(f"{name} is a set, which has no order; pass a list")
    if is_on_gpu(values):
        array = backend.asarray(values)
    elif frames.is_table(values) and values.shape[1]:
        # The table's own array would hold floats, where uint64 is beside int64.
        columns = (frames.as_labels(column) for _, column in frames.columns_of(values))
        array = np.stack([to_numpy(label_array(backend, part, name)) for part in columns], axis=1)
    elif is_tensor(values) or hasattr(values, "__array__"):
        array = to_numpy(values)
    elif isinstance(values, range):
        array = np.arange(values.start, values.stop, values.step)
    else:
        # NumPy would turn [1, "a"] into strings, and [-1, 2**63] into floats.
        array = np.array(
            list(values) if isinstance(values, Iterator | KeysView | ValuesView) else values,
            dtype=object,
        )

    if array.size == 0:
        return backend.xp.zeros(array.shape, np.int64)
    if array.dtype.kind in "OSUT":
        array = narrow_objects(array.astype(object, copy=False), name)
    elif array.dtype.kind == "f":
        array = _whole_numbers(array, name)
    elif array.dtype.kind not in "iu":
        raise TypeError(f"{name} must hold integers or strings, not {array.dtype}")
    elif array.dtype == np.uint64 and int(array.max()) >= 2**63:
        array = to_numpy(array).astype(object)
    elif array.dtype != np.int32:
        array = array.astype(np.int64, copy=False)
    return array if is_object_array(array) else backend.asarray(array)


def _whole_numbers(array: Array, name: str) -> Array:
    exact = abs(array) <= _LARGEST_EXACT_FLOAT.get(array.dtype.itemsize, 2**53)
    valid = exact & (array.round() == array)
    if not bool(valid.all()):
        if bool((array != array).any()):
            position = int((array != array).argmax())
            raise ValueError(
                f"{name} has a missing value, nan, at {place_of(position, array.shape)}"
            )
        raise ValueError(
            f"{name} must hold integers or strings, and {float(array[~valid][0])} is not an "
            f"integer that {array.dtype} holds exactly"
        )
    return array.astype(np.int64)


def narrow_objects(array: np.ndarray, name: str) -> np.ndarray:
    kinds = set(map(type, array.flat))
    if any(hasattr(kind, "__dlpack__") for kind in kinds):  # as in [(index[0, 0], index[1, 0])]
        array = np.frompyfunc(checks.plain, 1, 1)(array)
        kinds = set(map(type, array.flat))
    if all(issubclass(kind, str) for kind in kinds):
        return array
    if all(issubclass(kind, bytes) for kind in kinds):
        return np.frompyfunc(_as_text, 1, 1)(array, out=np.empty_like(array))
    for position, value in enumerate(array.flat if kinds - {int, str} else ()):
        if value is None or (isinstance(value, float) and np.isnan(value)):
            raise ValueError(
                f"{name} has a missing value, {value}, at {place_of(position, array.shape)}"
            )
    for kind in kinds:
        if issubclass(kind, bool) or not issubclass(kind, numbers.Real):
            example = next(value for value in array.flat if type(value) is kind)
            cause = "mixes strings like" if issubclass(kind, str) else "holds"
            rest = " with other values" if issubclass(kind, str) else ""
            raise TypeError(
                f"{name} {cause} {reprlib.repr(example)}{rest}; "
                f"labels must be all integers or all strings"
            )
    if not all(issubclass(kind, numbers.Integral) for kind in kinds):
        floats = [value for value in array.flat if not isinstance(value, numbers.Integral)]
        _whole_numbers(np.array(floats, np.float64), name)
    try:
        return array.astype(np.int64)
    except OverflowError:
        return np.array([int(value) for value in array.flat], object).reshape(array.shape)


def _as_text(label: bytes) -> str:
    """Bytes that are not UTF-8 are escaped as in Python's file names, and so stay apart."""
    return label.decode(errors="surrogateescape")


def real_array(
    backend: Backend, values: Any, name: str, name_place: Callable[[int], str] | None = None
) -> Array:
    """Return finite numbers of any shape as a contiguous float64 device array."""
    array = backend.asarray(values) if is_on_gpu(values) else to_numpy(values)
    if is_object_array(array) and all(isinstance(value, numbers.Real) for value in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    xp = backend.xp
    array = backend.asarray(array).astype(np.float64, order="C", copy=False)
    finite = xp.isfinite(array)
    if not bool(finite.all()):
        position = int(xp.argmin(finite))
        place = place_of(position, array.shape) if name_place is None else name_place(position)
        raise ValueError(f"{name} must be finite, but {place} is {float(array.ravel()[position])}")
    return array


def place_of(position: int, shape: tuple[int, ...]) -> str:
    if len(shape) != 2:
        return f"item {position}"
    return "row {}, column {}".format(*divmod(position, shape[1]))


def rounding_of(values: Any) -> float:
    """Return a generous bound on the relative rounding error of an array's or a matrix's type."""
    kind = str(getattr(values, "dtype", ""))  # PyTorch has types of its own, with the same names
    bits = (bits for name, bits in _FRACTION_BITS.items() if name in kind)
    return 8 * 2.0 ** -next(bits, 52)


def for_kernel(backend: Backend, array: Array, dtype: Any) -> Array:
    """Return `array` in the one layout that kernels are compiled for, copying only if needed."""
    array = backend.xp.ascontiguousarray(array, dtype)
    if isinstance(array, np.ndarray) and not (array.flags.writeable and array.flags.aligned):
        return array.copy()
    return array
