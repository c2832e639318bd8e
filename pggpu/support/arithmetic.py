"""Array arithmetic that is right and quick with either array module, `xp`."""

import math
from typing import Any

import numpy as np

# Sums of lengths that are this close, in proportion, tie: 0.1 + 0.2 is as long as 0.3.
TIE = 1 + 2.0**-43  # as in betweenness.cu
_FOLDED_CELLS = 1 << 15


def ratios(xp: Any, numerators: Any, denominators: Any) -> Any:
    """Divide, giving 0 wherever the denominator is not positive."""
    return numerators / xp.where(denominators > 0, denominators, np.inf)


def sums_of(xp: Any, groups: Any, values: Any, count: int | None = None) -> Any:
    """Return the float64 sum of each group's values.

    Groups are below `count`, which is found if it is not given. CuPy's `bincount` would wait for
    the device twice, and without weights keep a whole histogram for each block of threads.
    """
    if xp is np:
        return np.bincount(groups, values, count or 0).astype(np.float64, copy=False)
    if count is None:
        count = int(groups.max()) + 1 if len(groups) else 0
    sums = xp.zeros(count, np.float64)
    xp.add.at(sums, groups, values)
    return sums


def sizes_of(xp: Any, groups: Any, count: int | None = None) -> Any:
    sizes = np.bincount(groups, None, count or 0) if xp is np else sums_of(xp, groups, 1.0, count)
    return sizes.astype(np.int64, copy=False)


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


def order_of(xp: Any, keys: Any) -> Any:
    """Return the stable int32 order of keys from 0 to below 2³¹, faster than argsort."""
    packed = keys.astype(np.int64) << 32 | xp.arange(len(keys))
    packed.sort()
    return packed.astype(np.int32)


def inverse_of(xp: Any, permutation: Any, size: int | None = None) -> Any:
    """Turn an order into ranks, or ranks into an order, as int32. It may take some of `size`."""
    inverse = xp.empty(size or len(permutation), np.int32)
    inverse[permutation] = xp.arange(len(permutation), dtype=np.int32)
    return inverse
