"""Handling the arrays of any library without importing that library."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

_DLPACK_GPU_MEMORY = (2, 13)  # kDLCUDA and kDLCUDAManaged


def is_tensor(value: Any) -> bool:
    """Whether `value` is a NumPy or CuPy array, or any other DLPack tensor."""
    return hasattr(value, "__dlpack__") and hasattr(value, "shape")


def is_on_gpu(value: Any) -> bool:
    return is_tensor(value) and value.__dlpack_device__()[0] in _DLPACK_GPU_MEMORY


def without_gradient(tensor: Any) -> Any:
    """PyTorch refuses to export a tensor that takes part in autograd."""
    return tensor.detach() if getattr(tensor, "requires_grad", False) else tensor


def to_numpy(array: Any) -> np.ndarray:
    """Return a list, a NumPy or CuPy array or a DLPack tensor as a NumPy array.

    Data on a GPU is copied to the host; data on the host is not copied.
    """
    if isinstance(array, np.ndarray) and np.any(getattr(array, "mask", False)):
        raise ValueError("the array has masked values: fill or remove them first")
    if isinstance(array, np.ndarray) or not is_tensor(array):
        return np.asarray(array)
    if is_on_gpu(array):
        from pggpu.backends.cuda.devices import copy_to_host

        return copy_to_host(without_gradient(array))
    return np.from_dlpack(without_gradient(array))


def on_device_of(array: Any) -> AbstractContextManager[Any]:
    """Make an array's GPU the current one, if it is on a GPU."""
    if not is_on_gpu(array):
        return nullcontext()
    from pggpu.backends.cuda.devices import open_gpu

    return open_gpu(array.__dlpack_device__()[1]).activate()


def offsets_of(xp: Any, sizes: Any) -> Any:
    """Return 0 and then the int64 running totals of `sizes`, with array module `xp`."""
    return xp.concatenate([xp.zeros(1, np.int64), xp.cumsum(sizes, dtype=np.int64)])


def sizes_of(xp: Any, groups: Any) -> Any:
    """Count groups' members. Without weights, CuPy would take a histogram for each block."""
    return xp.bincount(groups, xp.full(len(groups), 1.0)).astype(np.int64)
