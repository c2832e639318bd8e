"""What a graph's source held and the graph does not: directions, numbers and loops.

Most functions give the same answer without them, so nothing is said when the graph is made. It
remembers them, and the functions whose answers they would change warn.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.errors import warn
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.rows import row_sums
from pggpu.support.arithmetic import sums_of
from pggpu.support.arrays import Vertices
from pggpu.support.batches import collected
from pggpu.support.ragged import Csr

_SLIGHT_SHARE = 0.001  # of a walk's steps; fewer loops move a score by about as little
_MOST_LISTED = 4
_MERGES: dict[str, np.ufunc] = {"max": np.maximum, "min": np.minimum, "sum": np.add}


class Loops(NamedTuple):
    """On the host, whichever device has the graph."""

    vertices: np.ndarray  # rising positions
    weights: np.ndarray

    def among(self, rows: Vertices) -> "Loops | None":
        """Follow some rising vertices into their subgraph."""
        rows = to_numpy(rows).astype(self.vertices.dtype, copy=False)
        own = np.minimum(self.vertices.searchsorted(rows), len(self.vertices) - 1)
        places = np.flatnonzero(self.vertices[own] == rows)
        return Loops(places, self.weights[own[places]]) if len(places) else None

    def share(self, backend: Backend, csr: Csr, weighted: bool) -> float:
        """Return the chance that a walk along a random arc would take a loop next.

        A loop that outweighs every edge draws an eigenvector to itself, and so counts in full.
        """
        xp, is_weighed = backend.xp, weighted and csr.weights is not None and csr.num_arcs > 0
        own = abs(self.weights) if weighted else np.ones(len(self.vertices))
        heaviest = float(abs(csr.weights).max()) if is_weighed else 1.0
        if own.max() > heaviest or not csr.num_arcs:
            return float(own.any())
        unit = heaviest or 1.0  # so that no sum overflows
        weights = abs(csr.weights) / unit if is_weighed else xp.full(csr.num_arcs, 1.0)
        places, own = (backend.asarray(each[own > 0]) for each in (self.vertices, own / unit))
        leaving = row_sums(backend, csr._replace(weights=weights))[places] + own
        entering = sums_of(xp, csr.indices, weights, csr.num_rows)[places] + own
        looping = (own / leaving * entering).sum()
        return float(looping / (weights.sum() + own.sum())) if len(own) else 0.0


class Losses(NamedTuple):
    directions: str | None = None  # a file that says it is directed
    numbers: str | None = None  # a result of `passed_over`
    loops: Loops | None = None


def loops_of(edges: EdgeList, combine: str) -> Loops | None:
    """Repeated loops are merged as other edges are."""
    (labels, us, vs, _), xp = edges, edges.labels.backend.xp
    found = collected(
        labels.backend,
        len(us),
        lambda at: xp.flatnonzero(us[at] == vs[at]) + at.start,
        is_light=True,
    )
    if not found or not len(places := xp.concatenate(found)):
        return None
    ends = to_numpy(edges.sources[places])
    weights = np.ones(len(ends)) if edges.weights is None else to_numpy(edges.weights[places])
    order = ends.argsort()
    vertices, starts = np.unique(ends[order], return_index=True)
    with np.errstate(over="ignore"):
        return Loops(vertices, _MERGES[combine].reduceat(weights[order], starts))


def listing(names: Sequence[str]) -> str:
    """Return "a, b and c", and only count the rest of a long list."""
    if len(names) > _MOST_LISTED:
        names = [*names[: _MOST_LISTED - 1], f"{len(names) - _MOST_LISTED + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def passed_over(names: Sequence[Any], option: str = "weights") -> str | None:
    """Describe the columns or attributes whose numbers did not become the weights."""
    if not names:
        return None
    shown = listing([f"column {name}" if isinstance(name, int) else repr(name) for name in names])
    return f"the numbers in {shown} were not read as weights (set {option} to {names[0]!r})"


def warn_of_lost_directions(origin: str | None, function: str) -> None:
    if origin:
        warn(
            f"{origin} says that it is directed, which changes the answer of {function}, but it "
            "was read as undirected; set directed, or call to_undirected() or pass --undirected"
        )


def warn_of_lost_numbers(numbers: str | None, function: str) -> None:
    if numbers:
        warn(f"{numbers}, so {function} takes every edge to weigh 1")


def warn_of_lost_loops(count: int, share: float, function: str) -> None:
    if share >= _SLIGHT_SHARE:
        dropped = "a loop was" if count == 1 else f"{count:,} loops were"
        warn(
            f"{dropped} dropped from the graph, which changes the answer of {function}; "
            "to say that you meant it, call without_loops() or pass --no-loops"
        )
