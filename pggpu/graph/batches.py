"""A batch of a stream's edges, still under the caller's labels."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.backends.tensors import is_tensor
from pggpu.graph import frames
from pggpu.graph.inputs import is_object_array, label_array
from pggpu.graph.labels import require_one_type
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
    if frames.is_table(pairs):
        return of_columns(backend, _plain_columns(pairs, name), name, bipartite, weights)
    shape = getattr(pairs, "shape", (0,))
    if isinstance(pairs, list) and pairs and isinstance(pairs[0], tuple | list):
        shape = len(pairs), len(pairs[0])
    if shape != (0,) and tuple(shape[1:]) != (2,):  # before a weight is taken for a bad label
        raise _misshapen(name, shape)
    is_apart = bipartite and (
        not is_tensor(pairs) or (isinstance(pairs, np.ndarray) and is_object_array(pairs))
    )
    ends = np.array(pairs, object) if is_apart else label_array(backend, pairs, name)
    if ends.shape != (0,) and (ends.ndim != 2 or ends.shape[1] != 2):
        raise _misshapen(name, ends.shape)
    ends = ends.reshape(-1, 2)
    if is_apart:
        return Batch(
            label_array(backend, ends[:, 0], name), label_array(backend, ends[:, 1], name), weights
        )
    return Batch(ends[:, 0], ends[:, 1], weights)


def _misshapen(name: str, shape: Any) -> ValueError:
    remedy = "put a single array of edges in a list"
    if tuple(shape[1:]) == (3,):
        remedy = "give any weights beside the ends, as (ends, weights)"
    return ValueError(f"{name} must have shape (b, 2), not {tuple(shape)}; {remedy}")


def _plain_columns(frame: Any, name: str) -> list[Any]:
    """Take the ends, and any weights, of a table that leaves no doubt of them."""
    columns = frames.columns_of(frame)
    titled = dict(columns)
    if len(columns) != 2 and {"source", "target"} <= set(titled):
        return [titled[title] for title in ("source", "target", "weight") if title in titled]
    is_weight = [title == "weight" or column.dtype.is_float() for title, column in columns]
    if len(columns) != 2 and is_weight != [False, False, True]:
        raise ValueError(f"{name} has {len(columns)} columns: select the two that hold the ends")
    return [column for _, column in columns]


def of_columns(
    backend: Backend, columns: list[Any], name: str, bipartite: bool, weights: Any = None
) -> Batch:
    """Take a table's two ends, and any third column as the weights."""
    us, vs = (label_array(backend, frames.as_labels(column), name) for column in columns[:2])
    if not bipartite and (is_object_array(us) or is_object_array(vs)):
        us, vs = (to_numpy(end).astype(object, copy=False) for end in (us, vs))
        require_one_type([*us[:1], *vs[:1]])
    if weights is None and len(columns) > 2:
        weights = frames.as_weights(columns[2])
    return Batch(us, vs, weights)
