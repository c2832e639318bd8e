"""Device choice. numba and CuPy are imported only once a graph needs them."""

import re
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from pggpu.backends.backend import Backend
from pggpu.backends.tensors import home_of, is_on_gpu, to_numpy
from pggpu.backends.threads import set_num_threads

__all__ = ["Backend", "count_gpus", "get_backend", "on_device_of", "set_num_threads", "to_numpy"]


def get_backend(device: object) -> Backend:
    """Return the backend for "auto", "cpu", "cuda" or "cuda:N", or for a torch.device."""
    name = re.sub("^cpu:0$", "cpu", str(device))
    if not re.fullmatch(r"auto|cpu|cuda(:[0-9]+)?", name):
        raise ValueError(f"unknown device {device!r}: choose from auto, cpu, cuda, cuda:N")
    if name != "cpu":
        from pggpu.backends.cuda.runtime import devices

        if name != "auto":
            return devices.open_gpu(int(name[5:]) if ":" in name else None)
        if gpu := devices.usable_gpu():
            return gpu
    from pggpu.backends.cpu.runtime.backend import CPU

    return CPU


def count_gpus() -> int:
    """Return how many GPUs "auto" could choose among."""
    from pggpu.backends.cuda.runtime import devices

    gpu = devices.usable_gpu()
    return int(gpu.xp.cuda.runtime.getDeviceCount()) if gpu else 0


def on_device_of(array: Any) -> AbstractContextManager[Any]:
    """Make an array's GPU the current one, if it is on a GPU."""
    if not is_on_gpu(array):
        return nullcontext()
    return get_backend(f"cuda:{home_of(array)}").activate()
