"""Checking a kernel's arguments against its signature.

CuPy passes a raw kernel whatever it is given: a wrong dtype or a strided view corrupts memory in
silence. Each parameter gets a function of its own, so a launch repeats nothing that the signature
has settled.
"""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from pggpu.backends.cuda.runtime.sources import Parameter

Check = Callable[[Any], Any]  # returns what is passed on


class Checks:
    def __init__(self, array_type: Any, device: int) -> None:
        self._array_type, self._device = array_type, device

    def of_argument(self, kernel: str, parameter: Parameter) -> Check:
        where, dtype = f"{kernel}: {parameter.name}", parameter.dtype
        if parameter.is_array:
            return self._array(where, dtype)
        if not parameter.fields:
            scalar, convert = _scalar(where, dtype), dtype.type
            return lambda value: convert(scalar(value))
        # CuPy passes one item by value. If it had fields, NumPy would describe them at each launch.
        record, opaque = self._record(where, parameter), np.dtype((np.void, dtype.itemsize))
        return lambda values: np.array([record(values)], dtype).view(opaque)

    def _record(self, where: str, record: Parameter) -> Check:
        fields = [self._field(f"{where}: {field.name}", field) for field in record.fields]

        def check(values: Any) -> tuple[Any, ...]:
            if not isinstance(values, tuple) or len(values) != len(fields):
                raise TypeError(f"{where} must be a tuple of {len(fields)} fields")
            return tuple([field(value) for field, value in zip(fields, values, strict=True)])

        return check

    def _field(self, where: str, field: Parameter) -> Check:
        """An array becomes its address, and None a null pointer."""
        if field.fields:
            return self._record(where, field)
        if not field.is_array:
            return _scalar(where, field.dtype)
        array = self._array(where, field.dtype)
        return lambda value: 0 if value is None else array(value).data.ptr

    def _array(self, where: str, dtype: np.dtype) -> Check:
        array_type, device = self._array_type, self._device

        def check(array: Any) -> Any:
            if not isinstance(array, array_type):
                raise TypeError(f"{where} must be a device array, not {type(array).__name__}")
            if array.dtype != dtype:
                raise TypeError(f"{where} must hold {dtype}, not {array.dtype}")
            if not array.flags.c_contiguous:
                raise ValueError(f"{where} must be contiguous")
            if array.data.device_id != device and array.size:
                raise ValueError(f"{where} is on cuda:{array.device.id}, not cuda:{device}")
            return array

        return check


def _scalar(where: str, dtype: np.dtype) -> Check:
    """The built-in types come first, since asking an abstract one is slow."""
    usual = {"b": (bool, np.bool_), "f": (float, int, numbers.Real)}
    kinds = usual.get(dtype.kind, (int, numbers.Integral))
    bounds = (np.iinfo(dtype).min, np.iinfo(dtype).max) if dtype.kind in "iu" else None

    def check(value: Any) -> Any:
        if not isinstance(value, kinds):
            raise TypeError(f"{where} must be a {dtype} scalar, not {type(value).__name__}")
        if bounds and not bounds[0] <= value <= bounds[1]:  # type: ignore[operator]
            raise OverflowError(f"{where} is {value}, which does not fit {dtype}")
        return value

    return check
