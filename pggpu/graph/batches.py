"""A batch of a stream's edges, still under the caller's labels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.tensors import is_tensor
from pggpu.graph.inputs import is_object_array, label_array
from pggpu.support.arrays import Array


class Batch(NamedTuple):
    sources: Array  # results of `label_array`, or else positions in `names`
    targets: Array
    weights: Any = None  # not checked yet
    names: Array | None = None

    def ends(self, convert: Callable[[Array], Array]) -> tuple[Array, Array]:
        """Apply a function of labels to both ends, and to a name only once."""
        if self.names is None:
            return convert(self.sources), convert(self.targets)
        converted = convert(self.names)
        return converted[self.sources], converted[self.targets]

    @property
    def has_objects(self) -> bool:
        return is_object_array(self.sources if self.names is None else self.names)

    def examples(self) -> list[Any]:
        """Return one of each column's labels. A column's are all of one type."""
        columns = (self.sources, self.targets) if self.names is None else (self.names,)
        return [to_numpy(column[:1]).item(0) for column in columns if len(column)]


def _is_one_edge(item: Any) -> bool:
    if not isinstance(item, tuple | list) or len(item) != 2:
        return False
    return not isinstance(item[0], tuple | list) and getattr(item[0], "ndim", 0) == 0


def as_batch(backend: Backend, given: Any, name: str, bipartite: bool = False) -> Batch:
    """Take (b, 2) labels, or those and their weights. `bipartite` ends may differ in type."""
    has_weights = isinstance(given, tuple) and len(given) == 2 and not _is_one_edge(given[0])
    pairs, weights = given if has_weights else (given, None)
    is_apart = bipartite and (
        not is_tensor(pairs) or (isinstance(pairs, np.ndarray) and is_object_array(pairs))
    )
    ends = np.array(pairs, object) if is_apart else label_array(backend, pairs, name)
    if ends.shape != (0,) and (ends.ndim != 2 or ends.shape[1] != 2):
        raise ValueError(
            f"{name} must have shape (b, 2), not {ends.shape}; put a single array of "
            "edges in a list"
        )
    ends = ends.reshape(-1, 2)
    if is_apart:
        return Batch(
            label_array(backend, ends[:, 0], name), label_array(backend, ends[:, 1], name), weights
        )
    return Batch(ends[:, 0], ends[:, 1], weights)
