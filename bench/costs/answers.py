"""Whether two devices gave one answer to a job."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import pggpu as pg

_LOOSE = {"eigenvector": 1e-3, "katz": 1e-3, "hits": 1e-3, "resistances": 0.05}  # by their `tol`
# These are right in more than one way: by sign, by order, or by what a rounded chance draws.
_UNLIKE = {"embedding", "sparsify", "clique-lists", "exact-neighbours", "approximate-neighbours"}


def arrays_in(answer: Any) -> Iterator[np.ndarray]:
    if isinstance(answer, tuple):
        for part in answer:
            yield from arrays_in(part)
    elif isinstance(answer, pg.Graph):
        yield from map(pg.to_numpy, answer.csr[:2])
    elif isinstance(answer, pg.Bipartite):
        yield pg.to_numpy(answer.edges())
    elif isinstance(answer, pg.Sketch):
        yield pg.to_numpy(answer.table)
    elif isinstance(answer, pg.ReachabilitySketch | pg.DistanceSketch):
        yield from map(pg.to_numpy, answer.arrays.values())
    elif isinstance(answer, dict | list):  # of counts, which may pass 64 bits
        yield np.array(str(answer))
    elif isinstance(answer, pg.Estimate):
        yield np.array([answer.value, answer.low, answer.high])
    elif not isinstance(answer, str):
        yield pg.to_numpy(answer)


def agree(job: str, first: Any, second: Any) -> bool | None:
    """Return None for a job whose answers cannot be compared."""
    if job in _UNLIKE:
        return None
    for ours, theirs in zip(arrays_in(first), arrays_in(second), strict=True):
        if ours.shape != theirs.shape or ours.dtype.kind != "f":
            if not np.array_equal(ours, theirs):
                return False
        elif ours.size:
            slack = _LOOSE.get(job, 1e-6)
            usual = np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
            if not np.allclose(ours, theirs, slack, slack * usual):
                return False
    return True
