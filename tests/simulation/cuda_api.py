"""Answers the calls that CuPy makes to CUDA's runtime and driver.

CuPy's compiled modules reach those through a table of C functions, which each copies as it is
imported. So the table is changed first, and everything above it is CuPy's own code.
"""

import ctypes
import re
from dataclasses import dataclass
from functools import cache, partial
from itertools import count
from math import prod

import numpy as np

from tests.emulation import streams
from tests.simulation import machine, meter, ptx
from tests.simulation.assembler import Assembler, number

_OUT_OF_MEMORY = 2
_NON_BLOCKING = 1
_UNREGISTERED, _PINNED, _ON_DEVICE = range(3)
_BLOCKS_PER_PROCESSOR = 4  # that are held at once


@dataclass
class Card:
    """What a test may change about the GPU."""

    processors: int = 2  # small grids make kernels stride even over small inputs
    memory: int = 8 * 2**30
    taken: int = 0  # bytes that other programs hold
    only_last_blocks: int | None = None  # of a grid of over a million, to skip most of a vast job
    lags: bool = False  # whether kernels too run only once something waits for them

    def reset(self):
        self.__init__()


card = Card()


class Stream(streams.Stream):
    """Copies to and from pinned memory wait as long as a GPU's may. Other work need not."""

    is_busy = False

    def enqueue(self, step=lambda: None, is_late=False):
        self.is_busy = True
        self.defer(step)
        if not is_late:
            self.synchronize()

    def wait(self):
        self.synchronize()
        if self.is_busy:
            meter.note_wait()
        self.is_busy = False


stream = Stream()  # the default one
_streams = dict.fromkeys(range(3), stream)  # by handle


def _catch_up():
    for each in _streams.values():
        each.synchronize()


def _ignore(*_):
    pass


class Runtime:
    """Each method replaces the function of its name in cupy_backends.cuda.api.runtime."""

    setDevice = _ensure_context = streamDestroy = _ignore

    def __init__(self, error):
        self._error, self._memory, self._pinned = error, machine.memory(), {}
        self._events, self._handles = {}, count(len(_streams))

    def getDeviceCount(self):
        return 1

    def getDevice(self):
        return 0

    def runtimeGetVersion(self):
        return 13000

    driverGetVersion = runtimeGetVersion

    def _getCUDAMajorVersion(self):
        return 13

    def getDeviceProperties(self, device):
        model = {"name": b"PTX on the CPU", "major": 8, "minor": 0, "warpSize": 32}
        return model | {"multiProcessorCount": card.processors, "totalGlobalMem": card.memory}

    def deviceGetAttribute(self, attribute, device):
        return {1: 1024, 8: 49152, 10: 32, 16: card.processors, 75: 8}.get(attribute, 0)

    def memGetInfo(self):
        return card.memory - card.taken - sum(self._memory.sizes.values()), card.memory

    def malloc(self, size):
        if size > self.memGetInfo()[0]:
            raise self._error(_OUT_OF_MEMORY)
        return self._memory.allocate(size)

    def free(self, address):
        _catch_up()
        self._memory.free(address)

    def hostAlloc(self, size, flags):
        buffer = np.empty(size, np.uint8)
        self._pinned[buffer.ctypes.data] = buffer
        return buffer.ctypes.data

    def freeHost(self, address):
        _catch_up()
        del self._pinned[address]

    def pointerGetMemoryType(self, address):
        if any(0 <= address - start < len(each) for start, each in self._pinned.items()):
            return _PINNED
        return _ON_DEVICE if address in self._memory else _UNREGISTERED

    def pointerGetAttributes(self, address):
        from cupy_backends.cuda.api.runtime import PointerAttributes

        return PointerAttributes(0, address, 0, self.pointerGetMemoryType(address))

    def memcpyAsync(self, target, source, size, kind, handle):
        own, kinds = _streams[handle], set(map(self.pointerGetMemoryType, (source, target)))

        def copy():
            ctypes.memmove(target, source, size)
            if own is not stream and stream.is_behind:
                meter.note("overlapped", size)

        own.enqueue(copy, _UNREGISTERED not in kinds and (_PINNED in kinds or card.lags))
        if source not in self._memory:
            meter.note("uploads", size)
        if target not in self._memory:
            meter.note("downloads", size)
        if self.pointerGetMemoryType(target) == _UNREGISTERED:
            own.wait()

    def memcpy(self, target, source, size, kind):
        self.memcpyAsync(target, source, size, kind, 0)
        if source not in self._memory or target not in self._memory:
            stream.wait()

    def memsetAsync(self, address, byte, size, handle):
        _streams[handle].enqueue(partial(self._memory.fill, address, byte, size), card.lags)

    def memset(self, address, byte, size):
        self.memsetAsync(address, byte, size, 0)

    def deviceSynchronize(self):
        _catch_up()
        stream.wait()

    def streamCreateWithFlags(self, flags):
        assert flags == _NON_BLOCKING, "a stream that waits for the default one is not simulated"
        _streams[handle := next(self._handles)] = Stream()
        return handle

    def streamCreateWithPriority(self, flags, priority):
        return self.streamCreateWithFlags(flags)

    def streamSynchronize(self, handle):
        _streams[handle].wait()

    def streamWaitEvent(self, handle, event):
        _streams[handle].wait_event(self._events[event])

    def streamIsCapturing(self, _):
        return False

    def eventCreateWithFlags(self, flags):
        self._events[handle := next(self._handles)] = streams.Event()
        return handle

    def eventDestroy(self, event):
        del self._events[event]

    def eventRecord(self, event, handle):
        self._events[event].record(_streams[handle])

    def eventSynchronize(self, event):
        self._events[event].synchronize()
        meter.note_wait()

    def eventQuery(self, event):
        self._events[event].synchronize()
        return 0


class Driver:
    """Each method replaces the function of its name in cupy_backends.cuda.api.driver."""

    moduleUnload = _ignore

    def __init__(self):
        self._modules, self._kernels = [None], [None]  # a handle is an index, and never 0

    def ctxGetCurrent(self):
        return 1

    def moduleLoadData(self, image):
        self._modules.append(image)
        return len(self._modules) - 1

    def moduleGetFunction(self, module, name):
        self._kernels.append((name, program(self._modules[module], name)))
        return len(self._kernels) - 1

    def launchKernel(self, kernel, *shapes_and_arguments):
        *shapes, shared_bytes, handle, arguments, _ = shapes_and_arguments
        (name, code), grid, block = self._kernels[kernel], shapes[:3], shapes[3:]
        addresses = (ctypes.c_void_p * len(code.parameters)).from_address(arguments)
        is_cut = card.only_last_blocks and prod(grid) > 2**20
        skipped = prod(grid) - card.only_last_blocks if is_cut else 0
        resident = _BLOCKS_PER_PROCESSOR * card.processors
        # The caller's copy of the arguments is gone by the time that a late kernel runs.
        sizes = (size for _, size in code.parameters)
        values = list(map(ctypes.string_at, addresses, sizes))

        def run():
            try:
                counts = code.launch(grid, block, values, shared_bytes, resident, skipped)
            except machine.KernelFault as fault:
                raise machine.KernelFault(f"{name}: {fault}") from None
            meter.note("launches", meter.Launch(name, prod(grid), counts))

        _streams[handle].enqueue(run, card.lags)


@cache
def _loaded(image):
    """Return a module's PTX as read, and where its global variables have been put."""
    module, addresses = ptx.parse(image.decode()), {}
    for each in module.variables:
        if each.space in ("global", "const"):
            values = np.zeros(each.count, f"u{each.item_size}")
            values[: len(each.values)] = np.array(list(map(number, each.values)), np.uint64)
            addresses[each.name] = machine.memory().allocate(each.size)
            ctypes.memmove(addresses[each.name], values.ctypes.data, each.size)
    return module, addresses


@cache
def program(image, name):
    module, addresses = _loaded(image)
    return Assembler(module, name, addresses).program()


def _from_c(kind):
    """Return what turns a 64-bit register into an argument of a C type."""
    if kind.startswith("PyObject"):
        return lambda bits: ctypes.cast(bits, ctypes.py_object).value
    narrow = {"int": ctypes.c_int, "unsigned int": ctypes.c_uint}.get(kind, ctypes.c_ssize_t)
    return lambda bits: narrow(bits).value


def _replace(module, name, function):
    python, capsule = ctypes.pythonapi, ctypes.py_object(module.__pyx_capi__[name])
    python.PyCapsule_GetName.restype = ctypes.c_char_p
    result, kinds = re.fullmatch(
        r"(.*)\((.*)\)", python.PyCapsule_GetName(capsule).decode()
    ).groups()
    readers = [_from_c(kind) for kind in kinds.split(", ") if not re.search("void|__pyx", kind)]

    def from_c(*registers):
        return function(*(read(bits) for read, bits in zip(readers, registers, strict=False)))

    hook = machine.library().make_hook(
        ctypes.py_object(from_c), result.startswith(("PyObject", "struct __pyx_obj"))
    )
    python.PyCapsule_SetPointer(capsule, ctypes.c_void_p(hook))
    setattr(module, name, function)


def install():
    from cupy_backends.cuda.api import driver, runtime

    for module, answers in ((runtime, Runtime(runtime.CUDARuntimeError)), (driver, Driver())):
        for name in vars(type(answers)):
            if not name.startswith("__"):
                _replace(module, name, getattr(answers, name))
