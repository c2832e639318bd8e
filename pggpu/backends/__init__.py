"""Device choice. numba and CuPy are imported only once a graph needs them."""

import re
from contextlib import AbstractContextManager, nullcontext
from typing import Any, cast

from pggpu.backends.backend import Backend
from pggpu.backends.tensors import home_of, is_on_gpu, to_numpy
from pggpu.backends.threads import set_num_threads

__all__ = [
    "Backend",
    "count_gpus",
    "get_backend",
    "on_device_of",
    "set_num_threads",
    "to_numpy",
    "working_for",
]


def get_backend(device: object) -> Backend:
    """Return the backend for "auto", "cpu", "cuda" or "cuda:N", or for a torch.device."""
    if isinstance(device, Backend):
        return device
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


def working_for(home: Backend, device: object) -> Backend:
    """Return the backend that leaves arrays at `home`, and does their work on `device`."""
    worker = home if device is None else get_backend(device)
    if worker is home or (device == "auto" and home.name != "cpu"):
        return home
    if home.name != "cpu":
        raise ValueError(
            f"device={str(device)!r} works on a graph that is on the host, but this one is on "
            f"{home.name}: leave out device, or move the graph with to()"
        )
    from pggpu.backends.tiled.backend import TiledBackend

    return TiledBackend(cast(Any, worker))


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
