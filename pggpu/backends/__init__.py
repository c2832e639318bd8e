"""Device choice. numba and CuPy are imported only once a graph needs them."""

import re

from pggpu.backends.arrays import to_numpy
from pggpu.backends.interface import Array, Backend, Csr
from pggpu.backends.threads import set_num_threads

__all__ = ["Array", "Backend", "Csr", "get_backend", "set_num_threads", "to_numpy"]


def get_backend(device: object) -> Backend:
    """Return the backend for "auto", "cpu", "cuda" or "cuda:N", or for a torch.device."""
    name = re.sub("^cpu:0$", "cpu", str(device))
    if not re.fullmatch(r"auto|cpu|cuda(:[0-9]+)?", name):
        raise ValueError(f"unknown device {device!r}: choose from auto, cpu, cuda, cuda:N")
    if name != "cpu":
        from pggpu.backends.cuda import devices

        if name != "auto":
            return devices.open_gpu(int(name[5:]) if ":" in name else None)
        if gpu := devices.usable_gpu():
            return gpu
    from pggpu.backends.cpu import CPU

    return CPU
