"""Finding the GPUs, and saying what is missing where there is none."""

import copyreg
import sys
from functools import cache
from typing import Any

from pggpu.backends.cuda.runtime.backend import CudaBackend
from pggpu.backends.cuda.runtime.library import INSTALL, has_driver, import_cupy, one_line
from pggpu.errors import DeviceError, warn


def open_gpu(index: int | None) -> CudaBackend:
    """Return the backend of GPU `index`, or of CuPy's current device."""
    cupy = import_cupy()
    count = _count(cupy)
    if index is not None and index >= count:
        raise DeviceError(f"there is no cuda:{index}: the last GPU is cuda:{count - 1}")
    return _tested_backend(cupy, cupy.cuda.runtime.getDevice() if index is None else index)


copyreg.pickle(CudaBackend, lambda backend: (open_gpu, (backend.index,)))


def usable_gpu() -> CudaBackend | None:
    # Importing CuPy takes half a second, which a machine with no driver is spared.
    if "cupy" not in sys.modules and not has_driver():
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
    cupy, described = import_cupy(), {}
    for index in range(_count(cupy)):
        gpu = cupy.cuda.runtime.getDeviceProperties(index)
        described[f"cuda:{index}"] = (
            f"{gpu['name'].decode()}, sm_{gpu['major']}{gpu['minor']}, "
            f"{gpu['totalGlobalMem'] / 2**30:.1f} GiB"
        )
    return described


def _count(cupy: Any) -> int:
    try:
        count = cupy.cuda.runtime.getDeviceCount()
    except cupy.cuda.runtime.CUDARuntimeError as error:
        cause = "CUDA finds no usable GPU" if has_driver() else "no NVIDIA driver is installed"
        raise DeviceError(f"{cause} ({one_line(error)})") from error
    if count == 0:
        raise DeviceError("CUDA finds no GPU: check CUDA_VISIBLE_DEVICES")
    return int(count)


@cache
def _tested_backend(cupy: Any, index: int) -> CudaBackend:
    """A GPU counts as usable once a kernel of ours has compiled and run on it."""
    try:
        backend = CudaBackend(cupy, index)
        with backend.activate():
            cupy.asnumpy(backend.kronecker.draw_edges(1, 1, 0)[0])
    except Exception as error:
        raise DeviceError(
            f"cuda:{index} cannot run kernels ({one_line(error)}); "
            f"if CUDA's libraries are missing, {INSTALL}"
        ) from error
    return backend
