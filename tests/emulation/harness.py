"""Compiles CUDA source for the CPU and launches its kernels on NumPy arrays."""

import ctypes
import hashlib
import importlib.util
import os
import random
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

HERE = Path(__file__).parent
BUILD = HERE / "__pycache__" / "kernels"
RUNTIME = ("cuda.h", "races.h", "runtime.h", "runtime.cpp")
FLAGS = ["-std=c++17", "-O2", "-fPIC", "-fno-exceptions", "-fno-rtti", "-fno-strict-aliasing"]
# Scalar code keeps each access whole for the checks, and fused multiply-adds would change rounding.
KERNEL_FLAGS = [
    "-fsanitize=thread",
    "-fno-tree-vectorize",
    "-fno-tree-slp-vectorize",
    "-fno-builtin",
    "-fno-math-errno",
    "-ffp-contract=off",
]

schedules = random.Random(0)  # seeded anew for each test, so none depends on those before it


class KernelFault(AssertionError):
    """A kernel did something that is undefined on a GPU."""


class Record(NamedTuple):
    """A structure that is passed by value."""

    fields: np.ndarray
    arrays: list  # those that it points to, each with whether it is constant


def _cell(argument):
    if isinstance(argument, np.ndarray):
        return np.array(argument.ctypes.data, np.uint64)
    return argument.fields if isinstance(argument, Record) else np.array(argument)


@cache
def compiler():
    """Return the command of a C++ compiler, or None if kernels cannot be emulated here."""
    if sys.platform != "linux":
        return None
    if "CXX" in os.environ:
        return shlex.split(os.environ["CXX"])
    if found := shutil.which("g++") or shutil.which("clang++"):
        return [found]
    return [sys.executable, "-m", "ziglang", "cc"] if importlib.util.find_spec("ziglang") else None


@cache
def _kernel_flags():
    """Each compiler has its own way to report volatile accesses apart from plain ones."""
    is_clang = "clang" in subprocess.check_output([*compiler(), "--version"], text=True)
    option = "tsan-distinguish-volatile=1"
    return KERNEL_FLAGS + (["-mllvm", f"-{option}"] if is_clang else [f"--param={option}"])


def _cached(name, ingredients, make):
    headers = [(HERE / file).read_text() for file in RUNTIME]
    digest = hashlib.sha256(repr([compiler(), FLAGS, KERNEL_FLAGS, headers, ingredients]).encode())
    path = BUILD / f"{digest.hexdigest()[:20]}-{name}"
    if not path.exists():
        BUILD.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=BUILD) as folder:  # test workers build at once
            make(Path(folder) / name)
            os.replace(Path(folder) / name, path)
    return path


def _compile(*arguments):
    run = subprocess.run([*compiler(), *FLAGS, *arguments], capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(f"the host compiler failed:\n{run.stderr}")


def _build(source):
    def make_runtime(path):
        _compile("-c", HERE / "runtime.cpp", "-o", path)

    def make_library(path):
        names = re.findall(r"^KERNEL (\w+)", source, re.MULTILINE)
        code, compiled = path.with_suffix(".cpp"), path.with_suffix(".o")
        code.write_text(source + "".join(f"\nEXPORT({name})" for name in names))
        _compile(*_kernel_flags(), "-include", HERE / "cuda.h", "-c", code, "-o", compiled)
        runtime = _cached("runtime.o", None, make_runtime)
        _compile("-shared", "-Wl,-Bsymbolic", compiled, runtime, "-o", path)

    return _cached("kernels.so", source, make_library)


class Module:
    def __init__(self, source):
        path = _build(source)
        self.library = ctypes.PyDLL(str(path))  # keeps the GIL: the runtime is not re-entrant
        self.library.launch.restype = ctypes.c_char_p
        self.shared_arrays = self._find_shared_arrays(path)

    def _find_shared_arrays(self, path):
        """`__shared__` became `static`, and the mangled names of local statics start with _ZZ."""
        from elftools.elf.elffile import ELFFile  # here, since a real GPU's tests do without it

        with open(path, "rb") as file:
            symbols = list(ELFFile(file).get_section_by_name(".symtab").iter_symbols())
        anchor = next(symbol["st_value"] for symbol in symbols if symbol.name == "launch")
        base = ctypes.cast(self.library.launch, ctypes.c_void_p).value - anchor
        return [
            (base + symbol["st_value"], symbol["st_size"], 4, True, False, 0)
            for symbol in symbols
            if symbol.name.startswith("_ZZ") and symbol["st_info"]["type"] == "STT_OBJECT"
        ]

    def launch(self, name, blocks, threads, *arguments):
        """Run a kernel. Arrays go as pointers and NumPy scalars as their bytes, as under CuPy."""
        assert blocks > 0
        assert threads in range(32, 1025, 32)
        cells = [_cell(argument) for argument in arguments]
        facts = (ctypes.c_int * 128)()
        facts = facts[: self.library[f"describe_{name}"](facts)]
        sizes, constants = facts[::2], facts[1::2]
        if sizes != [cell.nbytes for cell in cells]:
            raise KernelFault(f"{name} takes arguments of {sizes} bytes")
        arrays = list(zip(arguments, constants, strict=True))
        arrays += [each for a in arguments if isinstance(a, Record) for each in a.arrays]
        regions = [  # as `Region` in runtime.cpp
            (array.ctypes.data, array.nbytes, array.itemsize, False, is_constant, 0)
            for array, is_constant in arrays
            if isinstance(array, np.ndarray)
        ]
        table = np.array(regions + self.shared_arrays, np.uint64)
        failure = self.library.launch(
            self.library[f"run_{name}"],
            (ctypes.c_void_p * len(cells))(*(cell.ctypes.data for cell in cells)),
            blocks,
            threads,
            ctypes.c_void_p(table.ctypes.data),
            len(table),
            ctypes.c_uint64(schedules.getrandbits(64)),
        )
        if failure:
            raise KernelFault(f"{name}, {failure.decode()}")


load = cache(Module)
