"""Handling the arrays of any library without importing that library."""

from typing import Any

import numpy as np

from pggpu.backends.cuda.runtime.library import import_cupy

_DLPACK_GPU_MEMORY = (2, 13)  # kDLCUDA and kDLCUDAManaged


def has_dlpack(value: Any) -> bool:
    return hasattr(value, "__dlpack__") and hasattr(value, "shape")


def is_tensor(value: Any) -> bool:
    """Whether `value` is a NumPy or CuPy array, a DLPack tensor, or any other array on a GPU."""
    return has_dlpack(value) or is_on_gpu(value)


def is_on_gpu(value: Any) -> bool:
    if has_dlpack(value):
        return value.__dlpack_device__()[0] in _DLPACK_GPU_MEMORY
    return hasattr(value, "__cuda_array_interface__")


def exportable(tensor: Any) -> Any:
    """PyTorch exports no tensor that takes part in autograd, and NumPy has no bfloat16."""
    tensor = tensor.detach() if getattr(tensor, "requires_grad", False) else tensor
    return tensor.float() if str(getattr(tensor, "dtype", "")) == "torch.bfloat16" else tensor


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


def to_numpy(array: Any) -> np.ndarray:
    """Return an array from any device as a NumPy array.

    Use it on results, so that the same code works with and without a GPU.

    Parameters
    ----------
    array : array_like
        A list, a NumPy or CuPy array, a DLPack tensor, or an object with a
        `__cuda_array_interface__`.

    Returns
    -------
    numpy.ndarray
        An array on a GPU is copied to the host. One on the host shares its memory.

    Examples
    --------
    >>> degrees = pg.to_numpy(pg.Graph.from_edges([0, 1], [1, 2]).degrees)
    >>> type(degrees), degrees
    (<class 'numpy.ndarray'>, array([1, 2, 1]))
    """
    if type(array) is np.ndarray:
        return array
    if isinstance(array, np.ndarray) and np.any(getattr(array, "mask", False)):
        raise ValueError("the array has masked values: fill or remove them first")
    if isinstance(array, np.ndarray) or not is_tensor(array):
        return np.asarray(array)
    if is_on_gpu(array):
        with (cupy := import_cupy()).cuda.Device(home_of(array)):
            return cupy.asnumpy(borrowed(cupy, array))
    return np.from_dlpack(exportable(array))
