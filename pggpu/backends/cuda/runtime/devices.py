"""Finding the GPUs, and saying what is missing where there is none."""

import ctypes
import re
import sys
from functools import cache
from typing import Any

import numpy as np

from pggpu.backends.cuda.backend import CudaBackend
from pggpu.backends.interface import Backend
from pggpu.errors import DeviceError, warn

_INSTALL = "run pip install '.[cuda13]' in the pggpu checkout, or '.[cuda12]' for a CUDA 12 driver"


def open_gpu(index: int | None) -> Backend:
    """Return the backend of GPU `index`, or of CuPy's current device."""
    cupy = _import_cupy()
    count = _count(cupy)
    if index is not None and index >= count:
        raise DeviceError(f"there is no cuda:{index}: the last GPU is cuda:{count - 1}")
    return _tested_backend(cupy, cupy.cuda.runtime.getDevice() if index is None else index)


def usable_gpu() -> Backend | None:
    # Importing CuPy takes half a second, which a machine with no driver is spared.
    if "cupy" not in sys.modules and not _has_driver():
        return None
    try:
        import cupy

        _count(cupy)
    except (ImportError, DeviceError):
        return None
    try:
        return open_gpu(None)
    except DeviceError as error:
        warn(f"using the CPU, because {error}")
        return None


def describe_gpus() -> dict[str, str]:
    """Return each GPU's device name with its model and memory, or raise DeviceError."""
    cupy, described = _import_cupy(), {}
    for index in range(_count(cupy)):
        gpu = cupy.cuda.runtime.getDeviceProperties(index)
        described[f"cuda:{index}"] = (
            f"{gpu['name'].decode()}, sm_{gpu['major']}{gpu['minor']}, "
            f"{gpu['totalGlobalMem'] / 2**30:.1f} GiB"
        )
    return described


def copy_to_host(array: Any) -> np.ndarray:
    cupy = _import_cupy()
    with cupy.cuda.Device(array.__dlpack_device__()[1]):
        return cupy.asnumpy(array if isinstance(array, cupy.ndarray) else cupy.from_dlpack(array))


@cache
def _has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def _import_cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "CuPy is not installed" if absent else f"CuPy fails to load ({_one_line(error)})"
        driver = "" if _has_driver() else "; there is no NVIDIA driver either"
        raise DeviceError(f"{cause}: {_INSTALL}{driver}") from error
    if tuple(map(int, re.findall("[0-9]+", cupy.__version__)[:2])) < (14, 1):
        # Before that, a sort that ran out of memory returned wrong data in silence.
        raise DeviceError(f"CuPy {cupy.__version__} is older than 14.1: {_INSTALL}")
    return cupy


def _count(cupy: Any) -> int:
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except cupy.cuda.runtime.CUDARuntimeError as error:
        cause = "CUDA finds no usable GPU" if _has_driver() else "no NVIDIA driver is installed"
        raise DeviceError(f"{cause} ({_one_line(error)})") from error
    if count == 0:
        raise DeviceError("CUDA finds no GPU: check CUDA_VISIBLE_DEVICES")
    return int(count)


@cache
def _tested_backend(cupy: Any, index: int) -> Backend:
    """A GPU counts as usable once a kernel of ours has compiled and run on it."""
    try:
        backend = CudaBackend(cupy, index)
        with backend.activate():
            backend.kronecker_edges(1, 1, 0)[0].get()
    except Exception as error:
        raise DeviceError(
            f"cuda:{index} cannot run kernels ({_one_line(error)}); "
            f"if CUDA's libraries are missing, {_INSTALL}"
        ) from error
    return backend


def _one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300]
