"""Builds the machine, gives it memory, and launches translated kernels on it."""

import ctypes
import hashlib
import mmap
import os
import random
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from math import prod
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tests.simulation.ptx import UnknownPtx

HERE = Path(__file__).parent
BUILD = HERE / "__pycache__"
_FLAGS = ["-std=c++20", "-O3", "-march=native", "-fPIC", "-fwrapv", "-fno-strict-aliasing"]
_FLAGS += [
    "-ffp-contract=off",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-fvisibility-inlines-hidden",
]
_INSTRUCTION = np.dtype("u8, i8, (6,)i4, i4, i4, i4, i4", align=True)  # as in machine.h
_LAUNCH = np.dtype("u8, u8, u8, (5,)u4, (3,)u4, (3,)u4", align=True)  # as in machine.cpp
_NO_GUARD = (-(2**31), False)

schedules = random.Random(0)  # decides the order of blocks, warps and atomics


class KernelFault(RuntimeError):
    """A kernel did something that a GPU would stop for."""


class Instruction(NamedTuple):
    step: int
    offset: int
    operands: list[int]
    guard: int
    is_guard_negated: bool
    cost: int
    is_double: bool


class Counts(NamedTuple):
    instructions: int  # one for each lane that takes part
    warp_instructions: int
    sectors: int  # of device memory: the distinct ones in each warp's request, added up
    atomics: int  # on device memory
    slowest_block: int  # in warp instructions
    doubles: int  # warp instructions that compute in float64, and do not just move it
    shared_atomics: int


def compiler():
    """Return a C++20 compiler's path, or None if the machine cannot be built here."""
    return (shutil.which("g++") or shutil.which("clang++")) if sys.platform == "linux" else None


def _build():
    sources = sorted(HERE.glob("*.cpp"))
    texts = [path.read_text() for path in (*sources, *sorted(HERE.glob("*.h")))]
    features = np._core._multiarray_umath.__cpu_features__  # since the code is for this CPU
    digest = hashlib.sha256(repr([compiler(), _FLAGS, texts, features]).encode()).hexdigest()
    path = BUILD / f"machine-{digest[:20]}.so"
    if not path.exists():
        BUILD.mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILD) as folder, ThreadPoolExecutor() as pool:

            def run(*arguments):
                subprocess.run([compiler(), *_FLAGS, *arguments], cwd=folder, check=True)

            list(pool.map(lambda source: run("-c", source), sources))
            run("-shared", "-Wl,-Bsymbolic", *Path(folder).glob("*.o"), "-o", path.name)
            os.replace(Path(folder) / path.name, path)  # test workers build at once
    return path


@cache
def library():
    loaded = ctypes.PyDLL(str(_build()))  # keeps the GIL: the machine is not re-entrant
    for name in ("find_step", "parameters", "make_hook"):
        getattr(loaded, name).restype = ctypes.c_void_p
    loaded.launch.restype = ctypes.c_char_p
    loaded.launch.argtypes = loaded.set_memory.argtypes = [ctypes.c_void_p] * 2
    return loaded


def parameter_address():
    return library().parameters()


def instruction(name, operands=(), offset=0, guard=None, cost=1):
    step = library().find_step(name.encode())
    if not step:
        raise UnknownPtx(f"unknown instruction {name}")
    is_double = "f64" in name and not name.startswith(("ld", "st", "mov", "selp", "atom", "red"))
    operands = [*operands, *[0] * 6][:6]
    return Instruction(step, offset, operands, *(guard or _NO_GUARD), cost, is_double and cost > 0)


class Program:
    def __init__(self, code, constants, parameters, registers, shared_bytes, local_bytes):
        self.code, self.parameters = np.array(list(map(tuple, code)), _INSTRUCTION), parameters
        self.registers, self.shared_bytes, self.local_bytes = registers, shared_bytes, local_bytes
        self._table = np.empty(32 * len(constants) + 8, np.uint64)
        start = -self._table.ctypes.data % 64 // 8  # registers are aligned
        self._table[start : start + 32 * len(constants)] = constants.repeat(32)
        self._constants_end = self._table[start + 32 * len(constants) :].ctypes.data

    def launch(self, grid, block, arguments, shared_bytes=0, resident=8, skipped=0):
        """`arguments` are the bytes of the values. The first `skipped` blocks do not run."""
        if not (
            0 < prod(block) <= 1024
            and 0 < grid[0] < 2**31
            and 0 < min(grid) <= max(grid[1:]) < 2**16
        ):
            raise KernelFault(f"invalid configuration: {grid} blocks of {block} threads")
        for (start, size), address in zip(self.parameters, arguments, strict=True):
            ctypes.memmove(parameter_address() + start, address, size)
        sizes = (self.registers, self.shared_bytes + shared_bytes, self.local_bytes)
        places = (self.code.ctypes.data, self._constants_end, schedules.getrandbits(64))
        launch = np.array((*places, (*sizes, resident, skipped), grid, block), _LAUNCH)
        counts = np.zeros(len(Counts._fields), np.uint64)
        if failure := library().launch(launch.ctypes.data, counts.ctypes.data):
            raise KernelFault(failure.decode())
        return Counts(*counts.tolist())


class Memory:
    """Device memory. A page takes up room only once it is written, so arrays may be vast."""

    _RESERVED = 1 << 42
    _POISONED = 1 << 24  # bytes of each allocation
    _NO_RESERVE = 0x4000

    def __init__(self):
        flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | self._NO_RESERVE
        self._pages = mmap.mmap(-1, self._RESERVED, flags)
        self.start = self._end = np.frombuffer(self._pages, np.uint8, 1).ctypes.data
        self.sizes = {}
        library().set_memory(self.start, self._RESERVED)

    def __contains__(self, address):
        return self.start <= address < self._end

    def allocate(self, size):
        address, self._end = self._end, self._end + size + mmap.PAGESIZE - size % mmap.PAGESIZE
        self.sizes[address] = size
        ctypes.memset(address, 0xA5, min(size, self._POISONED))
        return address

    def free(self, address):
        self._pages.madvise(mmap.MADV_DONTNEED, address - self.start, self.sizes.pop(address))

    def fill(self, address, byte, size):
        """Zeroing hands whole pages back, so that it too takes up no room."""
        head = -address % mmap.PAGESIZE
        whole = (size - head) // mmap.PAGESIZE * mmap.PAGESIZE
        if byte or whole < self._POISONED:
            ctypes.memset(address, byte, size)
            return
        self._pages.madvise(mmap.MADV_DONTNEED, address + head - self.start, whole)
        ctypes.memset(address, 0, head)
        ctypes.memset(address + head + whole, 0, size - head - whole)


memory = cache(Memory)
