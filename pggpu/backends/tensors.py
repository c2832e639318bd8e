"""Handling the arrays of any library without importing that library."""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

_DLPACK_GPU_MEMORY = (2, 13)  # kDLCUDA and kDLCUDAManaged
_FOLDED_CELLS = 1 << 15


def is_tensor(value: Any) -> bool:
    """Whether `value` is a NumPy or CuPy array, or any other DLPack tensor."""
    return hasattr(value, "__dlpack__") and hasattr(value, "shape")


def is_on_gpu(value: Any) -> bool:
    return is_tensor(value) and value.__dlpack_device__()[0] in _DLPACK_GPU_MEMORY


def exportable(tensor: Any) -> Any:
    """PyTorch exports no tensor that takes part in autograd, and NumPy has no bfloat16."""
    tensor = tensor.detach() if getattr(tensor, "requires_grad", False) else tensor
    return tensor.float() if str(getattr(tensor, "dtype", "")) == "torch.bfloat16" else tensor


def to_numpy(array: Any) -> np.ndarray:
    """Return a list, a NumPy or CuPy array or a DLPack tensor as a NumPy array.

    Data on a GPU is copied to the host; data on the host is not copied.
    """
    if type(array) is np.ndarray:
        return array
    if isinstance(array, np.ndarray) and np.any(getattr(array, "mask", False)):
        raise ValueError("the array has masked values: fill or remove them first")
    if isinstance(array, np.ndarray) or not is_tensor(array):
        return np.asarray(array)
    if is_on_gpu(array):
        from pggpu.backends.cuda.devices import copy_to_host

        return copy_to_host(exportable(array))
    return np.from_dlpack(exportable(array))


def on_device_of(array: Any) -> AbstractContextManager[Any]:
    """Make an array's GPU the current one, if it is on a GPU."""
    if not is_on_gpu(array):
        return nullcontext()
    from pggpu.backends.cuda.devices import open_gpu

    return open_gpu(array.__dlpack_device__()[1]).activate()


def ratios(xp: Any, numerators: Any, denominators: Any) -> Any:
    """Divide, giving 0 wherever the denominator is not positive."""
    return numerators / xp.where(denominators > 0, denominators, np.inf)


def offsets_of(xp: Any, sizes: Any) -> Any:
    """Return 0 and then the int64 running totals of `sizes`, with array module `xp`."""
    return xp.concatenate([xp.zeros(1, np.int64), xp.cumsum(sizes, dtype=np.int64)])


def sizes_of(xp: Any, groups: Any, count: int = 0) -> Any:
    """Count the members of at least `count` groups.

    Without weights, CuPy would keep a whole histogram for each block of threads.
    """
    weights = None if xp is np else xp.full(len(groups), 1.0)
    return xp.bincount(groups, weights, minlength=count).astype(np.int64, copy=False)


def down_columns(xp: Any, reduction: str, table: Any) -> Any:
    """Return the "sum", "min" or "max" of each column.

    Over a tall table CuPy would use one block of threads, and NumPy loops as short as a row. So
    rows are first laid side by side.
    """
    rows, width = table.shape
    abreast = min(_FOLDED_CELLS // max(width, 1), 4 * math.isqrt(rows))
    if 1 < abreast <= rows // 2 and width:
        whole = rows - rows % abreast
        folded = getattr(table[:whole].reshape(-1, abreast * width), reduction)(axis=0)
        table = xp.concatenate([folded.reshape(abreast, width), table[whole:]])
    return getattr(table, reduction)(axis=0)
