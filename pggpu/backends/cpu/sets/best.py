"""A heap of the best scores, in a source's output row."""

from typing import Any, NamedTuple

from pggpu.backends.cpu.runtime.jit import inline
from pggpu.support.arrays import Scores, Vertex, Vertices


class Ranking(NamedTuple):
    kind: int
    floor: float
    skip_neighbors: bool
    skip_self: bool


class Best(NamedTuple):
    """One source's results, or a table of everyone's."""

    targets: Vertices
    scores: Scores


@inline
def bar_of(best: Best, size: int, floor: float) -> float:
    """Return the score below which nothing can enter."""
    return best.scores[0] if size == len(best.scores) else floor


@inline
def _is_worse(score: float, x: Vertex, other_score: float, other: Vertex) -> Any:
    return score < other_score or (score == other_score and x > other)


@inline
def _sink(best: Best, size: int, at: int, x: Vertex, score: float) -> None:
    """Put an entry at `at` of a heap whose root is its worst, and sift it down."""
    targets, scores = best
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += _is_worse(scores[child + 1], targets[child + 1], scores[child], targets[child])
        if not _is_worse(scores[child], targets[child], score, x):
            break
        targets[at], scores[at], at = targets[child], scores[child], child
    targets[at], scores[at] = x, score


@inline
def _heapify(best: Best, size: int) -> None:
    for at in range(size // 2 - 1, -1, -1):
        _sink(best, size, at, best.targets[at], best.scores[at])


@inline
def would_enter(best: Best, size: int, x: Vertex, score: float) -> Any:
    return size < len(best.targets) or _is_worse(best.scores[0], best.targets[0], score, x)


@inline
def offer(best: Best, size: int, x: Vertex, score: float) -> int:
    """Return the new size. The entries become a heap once the row is full."""
    if size < len(best.targets):
        best.targets[size], best.scores[size] = x, score
        if size + 1 == len(best.targets):
            _heapify(best, size + 1)
        return size + 1
    if _is_worse(best.scores[0], best.targets[0], score, x):
        _sink(best, size, 0, x, score)
    return size


@inline
def sort_best_first(best: Best, size: int) -> None:
    targets, scores = best
    _heapify(best, size)
    for last in range(size - 1, 0, -1):  # the worst goes to the end, again and again
        x, score = targets[last], scores[last]
        targets[last], scores[last] = targets[0], scores[0]
        _sink(best, last, 0, x, score)
