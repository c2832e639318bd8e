"""A stand-in for the `cupy` module, with only the part of it that pggpu uses.

To use more of CuPy, add it here; test_strict_cupy.py checks each name and keyword against the real
package.
"""

from functools import partial
from types import ModuleType, SimpleNamespace

import numpy as np

from pggpu.backends.cuda.runtime.sources import signatures_in
from tests.emulation import harness, streams
from tests.emulation.device_array import (
    allocate,
    busy,
    default_stream,
    exposed,
    machine,
    ndarray,
    place,
    unwrap,
)

DEVICES, MEMORY = 2, 8 * 2**30

# Functions that behave as NumPy's, with the keywords that they may take.
LIKE_NUMPY = {
    "arange": ["dtype"],
    "argmin": [],
    "ascontiguousarray": [],
    "cumsum": ["dtype", "out"],
    "cbrt": [],
    "ceil": [],
    "clip": [],
    "exp": [],
    "expm1": [],
    "eye": [],
    "floor": [],
    "sort": [],
    "sqrt": [],
    "where": [],
    "flatnonzero": [],
    "full": [],
    "isfinite": [],
    "log": [],
    "log1p": [],
    "maximum": [],
    "minimum": [],
    "nonzero": [],
    "partition": [],
    "searchsorted": ["side"],
    "zeros": [],
    "add": [],
    "unique": [],
}


def _like_numpy(name, keywords):
    def function(*arguments, **options):
        assert set(options) <= set(keywords), f"cupy.{name} is not known to take {set(options)}"
        values = unwrap(arguments)
        result = getattr(np, name)(*values, **{key: unwrap(options[key]) for key in options})
        if "out" in options:
            return options["out"]
        return arguments[0] if result is values[0] else place(result)

    def at(array, indices, values):
        assert array.dtype.char in "iILQfd", f"cupy.{name}.at does not take {array.dtype}"
        assert name == "add" or array.dtype != np.float64, f"cupy.{name}.at rounds to float32"
        array, indices, values = unwrap((array, indices, values))
        if isinstance(indices, np.ndarray) and indices.ndim == 1:  # atomics land in any order
            order = np.random.default_rng(harness.schedules.getrandbits(64)).permutation(
                len(indices)
            )
            values = np.broadcast_to(values, (len(indices), *array.shape[1:]))[order]
            indices = indices[order]
        getattr(np, name).at(array, indices, values)

    if name in ("add", "maximum", "minimum"):
        function.at = at
    return function


def concatenate(tup, axis=0):
    return place(np.concatenate(unwrap(tuple(tup)), axis))


def stack(tup, axis=0):
    return place(np.stack(unwrap(tuple(tup)), axis))


def argsort(a, kind=None):
    assert kind in (None, "stable")
    return place(np.argsort(unwrap(a), kind="stable"))


def empty(shape, dtype):
    return ndarray(allocate(shape, dtype), machine.current)


def asarray(a):
    if isinstance(a, ndarray):
        if a.device.id == machine.current:
            return a
        assert a.device.id not in busy, "a copy between GPUs does not wait for the source"
        return place(a._memory)
    return place(np.asarray(a))


def asnumpy(a):
    return a.get()


def from_dlpack(array):
    if array.__dlpack_device__() != (2, machine.current):
        raise BufferError("the tensor is not on the current device")
    return array.__dlpack__()


def _reachable(parameter, fields):
    """Yield each array that a record points to, and whether it is constant."""
    for field in parameter.fields:
        if field.fields:
            yield from _reachable(field, fields[field.name])
        elif field.is_array and fields[field.name]:
            assert int(fields[field.name]) in exposed, f"{field.name} was freed before the launch"
            yield unwrap(exposed[int(fields[field.name])]), field.is_constant


class RawModule:
    def __init__(self, *, code, options):
        self._module, self._signatures = harness.load(code), signatures_in(code)

    def get_function(self, name):
        def converted(parameter, argument):
            # As in CuPy, nothing is converted: a Python int is a long long, and strides are lost.
            if isinstance(argument, np.ndarray) and argument.size == 1:
                fields = argument.view(parameter.dtype)[0]
                return harness.Record(argument, list(_reachable(parameter, fields)))
            return argument if isinstance(argument, np.generic) else unwrap(argument)

        def kernel(grid, block, args):
            values = map(converted, self._signatures[name], args)
            default_stream.defer(partial(self._module.launch, name, *grid, *block, *values))
            if not default_stream.lags:
                default_stream.synchronize()
            busy.add(machine.current)

        return kernel


class CUDARuntimeError(RuntimeError):
    pass


class Device:
    def __init__(self, device):
        self.id = device

    def __enter__(self):
        if self.id >= DEVICES:
            raise CUDARuntimeError("cudaErrorInvalidDevice: invalid device ordinal")
        self._previous, machine.current = machine.current, self.id

    def __exit__(self, *_):
        machine.current = self._previous


class Stream(streams.Stream):
    """It serves copies only. No memory is reused here, so it need not become the current one."""

    def __init__(self, non_blocking):
        assert non_blocking
        super().__init__()

    def __enter__(self):
        pass

    def __exit__(self, *_):
        pass


class MemoryPool:
    def free_bytes(self):
        return 0

    get_limit = free_all_blocks = free_bytes


def _properties(device):
    # One processor makes grids small, so that kernels must stride even over small inputs.
    model = {"name": b"Emulated GPU", "major": 0, "minor": 0, "multiProcessorCount": 1}
    return model | {"totalGlobalMem": MEMORY}


cupy = ModuleType("cupy")
cupy.__version__ = "14.2.0"
vars(cupy).update({name: _like_numpy(name, keywords) for name, keywords in LIKE_NUMPY.items()})
for _item in (
    concatenate,
    stack,
    argsort,
    empty,
    asarray,
    asnumpy,
    from_dlpack,
    RawModule,
    ndarray,
):
    setattr(cupy, _item.__name__, _item)
cupy.cuda = SimpleNamespace(
    Device=Device,
    MemoryPool=MemoryPool,
    get_allocator=lambda: MemoryPool().free_bytes,
    Stream=Stream,
    Event=lambda block, disable_timing: streams.Event(),
    alloc_pinned_memory=bytearray,
    get_current_stream=lambda: default_stream,
    pinned_memory=SimpleNamespace(is_memory_pinned=lambda address: False),
    memory=SimpleNamespace(OutOfMemoryError=()),  # so that nothing is an instance of it
    runtime=SimpleNamespace(
        CUDARuntimeError=CUDARuntimeError,
        deviceSynchronize=lambda: busy.discard(machine.current),
        getDevice=lambda: machine.current,
        getDeviceCount=lambda: DEVICES,
        getDeviceProperties=_properties,
        memGetInfo=lambda: (MEMORY, MEMORY),
    ),
)
