"""Importing CuPy, with what is missing where that fails, and giving it other libraries' arrays."""

import ctypes
import re
import sys
from functools import cache
from typing import Any

import numpy as np

from pggpu.backends.tensors import exportable, has_dlpack
from pggpu.errors import DeviceError

INSTALL = "run pip install '.[cuda13]' in the pggpu checkout, or '.[cuda12]' for a CUDA 12 driver"


def home_of(array: Any) -> int:
    """Return the GPU that holds any library's array."""
    if has_dlpack(array):
        return int(array.__dlpack_device__()[1])
    runtime, address = import_cupy().cuda.runtime, array.__cuda_array_interface__["data"][0]
    return int(runtime.pointerGetAttributes(address).device if address else runtime.getDevice())


def borrowed(cupy: Any, array: Any) -> Any:
    """Return a CuPy view of such an array, which is on the current device.

    Either protocol orders our work after that of the array's own stream.
    """
    if isinstance(array, cupy.ndarray):
        return array
    if has_dlpack(array):
        return cupy.from_dlpack(exportable(array))
    if array.__cuda_array_interface__.get("mask") is not None:
        raise ValueError("the array has missing values: fill or remove them first")
    return cupy.asarray(array)


def copy_to_host(array: Any) -> np.ndarray:
    cupy = import_cupy()
    with cupy.cuda.Device(home_of(array)):
        return cupy.asnumpy(borrowed(cupy, array))


@cache
def has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def import_cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "CuPy is not installed" if absent else f"CuPy fails to load ({one_line(error)})"
        driver = "" if has_driver() else "; there is no NVIDIA driver either"
        raise DeviceError(f"{cause}: {INSTALL}{driver}") from error
    if tuple(map(int, re.findall("[0-9]+", cupy.__version__)[:2])) < (14, 1):
        # Before that, a sort that ran out of memory returned wrong data in silence.
        raise DeviceError(f"CuPy {cupy.__version__} is older than 14.1: {INSTALL}")
    return cupy


def one_line(error: Exception) -> str:
    """A compiler's log may start with warnings, so its errors are picked out."""
    text = " ".join(re.findall(r".*\berror\b.*: .*", str(error))) or str(error)
    return " ".join(text.split())[:300]
