"""The one place where kernels are compiled and launched.

CuPy passes a raw kernel whatever it is given: a wrong dtype or a strided view corrupts memory in
silence. Here every argument is checked against the signature in the kernel's source.
"""

import numbers
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

import numpy as np

from pggpu.backends.cuda.runtime import sources
from pggpu.backends.cuda.runtime.library import one_line
from pggpu.errors import DeviceError

WARP = 32
BLOCK = 256  # as in common.cuh
_BLOCKS_PER_PROCESSOR = 32  # several waves even out uneven blocks; kernels stride over the rest


class Launcher:
    def __init__(self, cupy: Any, index: int) -> None:
        self.xp, self.index = cupy, index
        self.launched: set[str] = set()  # lets `pggpu doctor` show that it reached every kernel
        self._modules: dict[str, Any] = {}
        processors = cupy.cuda.runtime.getDeviceProperties(index)["multiProcessorCount"]
        self._most_blocks = _BLOCKS_PER_PROCESSOR * processors
        self.resident_threads = 4 * BLOCK * processors  # by the launch bounds in common.cuh

    @contextmanager
    def as_current(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def blocks_for(self, threads: int) -> int:
        return min(-(-threads // BLOCK), self._most_blocks)

    def launch(self, kernel: str, threads: int, *arguments: Any) -> None:
        """Start "family.name" on the current stream, with work for `threads` threads."""
        family, name = kernel.split(".")
        parameters = sources.signatures(family)[name]
        if len(arguments) != len(parameters):
            raise TypeError(f"{kernel} takes {len(parameters)} arguments, not {len(arguments)}")
        checked = tuple(
            self._check(kernel, parameter, argument)
            for parameter, argument in zip(parameters, arguments, strict=True)
        )
        if threads == 0:
            return  # CuPy would run an empty grid as one block
        self._function(family, name)((self.blocks_for(threads),), (BLOCK,), checked)
        self.launched.add(kernel)

    def _function(self, family: str, name: str) -> Any:
        try:
            if family not in self._modules:
                options = {"code": sources.source(family), "options": sources.COMPILE_OPTIONS}
                self._modules[family] = self.xp.RawModule(**options)
            return self._modules[family].get_function(name)
        except MemoryError:
            raise
        except Exception as error:  # of the compiler, the driver, or the search for their libraries
            raise DeviceError(
                f'{family}.cu does not compile for cuda:{self.index}, so use device="cpu" '
                f"({one_line(error)})"
            ) from error

    def _pack(self, kernel: str, record: sources.Parameter, values: Any) -> tuple[Any, ...]:
        """Check a record's fields. An array becomes its address, and None a null pointer."""
        where = f"{kernel}: {record.name}"
        if not isinstance(values, tuple) or len(values) != len(record.fields):
            raise TypeError(f"{where} must be a tuple of {len(record.fields)} fields")
        packed: list[Any] = []
        for field, value in zip(record.fields, values, strict=True):
            if field.fields:
                packed.append(self._pack(where, field, value))
            elif field.is_array:
                packed.append(0 if value is None else self._check(where, field, value).data.ptr)
            else:
                packed.append(self._check(where, field, value))
        return tuple(packed)

    def _check(self, kernel: str, parameter: sources.Parameter, argument: Any) -> Any:
        where, dtype = f"{kernel}: {parameter.name}", parameter.dtype
        if parameter.fields:  # CuPy passes a host array of one item by value
            return np.array([self._pack(kernel, parameter, argument)], dtype)
        if not parameter.is_array:
            kind = {"b": (bool, np.bool_), "f": numbers.Real}.get(dtype.kind, numbers.Integral)
            if not isinstance(argument, kind):  # type: ignore[arg-type]
                raise TypeError(f"{where} must be a {dtype} scalar, not {type(argument).__name__}")
            if dtype.kind in "iu" and not np.iinfo(dtype).min <= argument <= np.iinfo(dtype).max:
                raise OverflowError(f"{where} is {argument}, which does not fit {dtype}")
            return dtype.type(argument)
        if not isinstance(argument, self.xp.ndarray):
            raise TypeError(f"{where} must be a device array, not {type(argument).__name__}")
        if argument.dtype != dtype:
            raise TypeError(f"{where} must hold {dtype}, not {argument.dtype}")
        if not argument.flags.c_contiguous:
            raise ValueError(f"{where} must be contiguous")
        if argument.size and argument.device.id != self.index:
            raise ValueError(f"{where} is on cuda:{argument.device.id}, not cuda:{self.index}")
        return argument


_current: ContextVar[Launcher] = ContextVar("pggpu_launcher")


class _CurrentLauncher:
    def __getattr__(self, name: str) -> Any:
        if (launcher := _current.get(None)) is None:
            raise AttributeError(f"gpu.{name} exists only inside `with backend.activate()`")
        return getattr(launcher, name)


# The launcher of the GPU that this thread has activated. Like CuPy's current device, it spares
# every primitive an argument, so that one contract fits both backends.
gpu = cast(Launcher, _CurrentLauncher())
