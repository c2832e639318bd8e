"""Names for arrays, by what they hold.

An array is NumPy's on the CPU and CuPy's on a GPU. CuPy ships no types and follows NumPy's
interface, so NumPy's types stand for both.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = Any  # where the element type varies

Vertices: TypeAlias = NDArray[np.int32]  # positions 0..n-1, never the caller's labels
Offsets: TypeAlias = NDArray[np.int64]  # positions in a list of arcs, which may pass 2**31
Counts: TypeAlias = NDArray[np.int32]  # each at most a degree
Totals: TypeAlias = NDArray[np.int64]  # counts that a degree does not bound
Scores: TypeAlias = NDArray[np.float64]
ArcValues: TypeAlias = NDArray[np.float32]  # one for each arc, and the same on its reverse
Weights: TypeAlias = NDArray[np.float64]
Distances: TypeAlias = NDArray[np.float64]
Block: TypeAlias = NDArray[np.float64]  # a row for each vertex; see contracts/products.py
Singles: TypeAlias = NDArray[np.float32]  # where rough values will do
Words: TypeAlias = NDArray[np.uint32]  # bit sets and hashes, as in the rows of a sketch
Keys: TypeAlias = NDArray[np.uint64]
Flags: TypeAlias = NDArray[np.bool_]
Bytes: TypeAlias = NDArray[np.uint8]

# Single numbers inside kernels, which keep whichever width they were loaded with.
Vertex: TypeAlias = int | np.integer[Any]
Key: TypeAlias = Any  # of a hash, 64 bits


def read_only(array: Array) -> Array:
    """Return a view for a caller. NumPy's refuses writes; CuPy has no such flag."""
    if not isinstance(array, np.ndarray):
        return array
    view = array.view()
    view.flags.writeable = False
    return view
