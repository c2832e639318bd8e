"""The best rows among those that share only hubs with a source, by branch and bound.

Inputs:     A tree of boxes, and each source's hubs and known sums. See contracts/hub_tree.py.
Layout:     A worker has a stack of nodes and their bounds. The results are a heap in the output.
Invariants: No row scores above its node's bound, even by rounding, and a leaf's bound is its rows'
            score. So a node that could only tie is passed over if its first row would lose the tie.
Heuristics: The known rows go first, and then the more promising child, to raise the bar early.
"""

import math
from typing import Any

import numpy as np
from numpy import int32

from pggpu.backends.contracts.hub_tree import GAVE_UP, Descent, Tree
from pggpu.backends.contracts.measures import SCALES
from pggpu.backends.cpu.parts.lists import lists, lower_bound, position_of
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.best import Best, offer, sort_best_first, would_enter
from pggpu.backends.cpu.sets.measures import (
    UNION,
    WEIGHTED_COSINE,
    WEIGHTED_JACCARD,
    most_for_paths,
    score_of_paths,
)
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Scores, Vertices

_DEEPEST = 64
_STEPS_PER_SOURCE = 256


def descend(tree: Tree, descent: Descent, score: str) -> tuple[Counts, Vertices, Scores]:
    count, shape = len(descent.sources), (len(descent.sources), descent.width)
    found, best = np.zeros(count, int32), Best(np.empty(shape, int32), np.empty(shape))
    stack = pool.scratch(_DEEPEST, int32), pool.scratch(_DEEPEST, np.float64)
    inputs = tree._replace(leaves=lists(tree.leaves)), descent, SCALES.index(score), *stack
    pool.run(_descend, count, *inputs, found, best, work=count * _STEPS_PER_SOURCE)
    return found, best.targets, best.scores


@inline
def _range_of(tree: Tree, hub: int, at: int, stop: int) -> tuple[float, float, int]:
    """Seek a hub in a node's arcs from `at`. Also return where to seek the next."""
    if at < stop and tree.highs.indices[at] < hub:
        at += lower_bound(window(tree.highs.indices, at, stop), hub)
    if at == stop or tree.highs.indices[at] != hub:
        return 0.0, 0.0, at
    return tree.lows[at], tree.highs.weights[at], at + 1


@inline
def _cosine_bound(tree: Tree, descent: Descent, task: int, node: int) -> float:
    """The product with the box's best corner bounds far rows well, and its distance near ones."""
    hubs, scale = descent.hubs, 1 / math.sqrt(descent.sizes[descent.sources[task]])
    product, squares, at = 0.0, 0.0, tree.highs.indptr[node]
    for arc in range(hubs.indptr[task], hubs.indptr[task + 1]):
        low, high, at = _range_of(tree, hubs.indices[arc], at, tree.highs.indptr[node + 1])
        own = hubs.weights[arc] * scale
        term, gap = max(own * low, own * high), max(low - own, own - high, 0.0)
        product, squares = product + term + descent.slack * abs(term), squares + gap * gap
    return min(product, 1 - squares / 2 + descent.slack, 1.0)


@inline
def _bound(tree: Tree, descent: Descent, kind: int, task: int, node: int) -> float:
    """Return the most that a row below this node can score, or -inf if none is a result."""
    hubs, is_leaf = descent.hubs, node >= len(tree.leaves.indptr) - 1
    if kind == WEIGHTED_COSINE and not is_leaf:
        return _cosine_bound(tree, descent, task, node)
    least, most, at = 0.0, 0.0, tree.highs.indptr[node]
    for arc in range(hubs.indptr[task], hubs.indptr[task + 1]):
        low, high, at = _range_of(tree, hubs.indices[arc], at, tree.highs.indptr[node + 1])
        own = hubs.weights[arc]
        least += min(own, low)
        most += min(own, high) if kind == WEIGHTED_JACCARD else own * high
    if most == 0:
        return -math.inf
    a, b = descent.sizes[descent.sources[task]], tree.sizes[node]
    if is_leaf:
        return score_of_paths(kind, most, a, b)
    if kind == UNION:
        return a + b - max(least, 1.0)
    base = tree.bases[node]  # a row that shares `most` has this much besides, less `least`
    b = max(b, most + base - least - descent.slack * (a + base))
    return most_for_paths(kind, most, a, b)


@inline
def _admits(descent: Descent, best: Best, size: int, x: int, score: float) -> Any:
    return score > descent.floor and would_enter(best, size, x, score)


@inline
def _offer_known(descent: Descent, kind: int, task: int, best: Best) -> int:
    known, a, size = descent.known, descent.sizes[descent.sources[task]], 0
    for arc in range(known.indptr[task], known.indptr[task + 1]):
        x, total = known.indices[arc], known.weights[arc]
        score = score_of_paths(kind, total, a, descent.sizes[x])
        if total != 0 and score > descent.floor:
            size = offer(best, size, x, score)
    return size


@inline
def _offer_leaf(rows: Vertices, score: float, known: Vertices, best: Best, size: int) -> int:
    for x in rows:
        if not would_enter(best, size, x, score):
            break
        if position_of(known, x) < 0:
            size = offer(best, size, x, score)
    return size


@kernel
def _descend(
    queue: Queue,
    tree: Tree,
    descent: Descent,
    kind: int,
    nodes: Vertices,
    bounds: Scores,
    found: Counts,
    table: Best,
) -> None:
    """Search the tree depth first for each source, opening only nodes that could hold a result."""
    first_leaf = len(tree.leaves.indptr) - 1
    for task in claim(queue):
        best = Best(table_row(table.targets, task), table_row(table.scores, task))
        size, budget = _offer_known(descent, kind, task, best), np.int64(descent.budgets[task])
        nodes[0], bounds[0], depth = 1, _bound(tree, descent, kind, task, 1), 1
        while depth and budget >= 0:
            depth -= 1
            node, bound = nodes[depth], bounds[depth]
            if not _admits(descent, best, size, tree.firsts[node], bound):
                continue
            if node >= first_leaf:
                rows = neighbors(tree.leaves, node - first_leaf)
                size = _offer_leaf(rows, bound, neighbors(descent.known, task), best, size)
                continue
            for child in range(2 * node, 2 * node + 2):
                nodes[depth], bounds[depth] = child, _bound(tree, descent, kind, task, child)
                depth += 1
            left, right = bounds[depth - 2], bounds[depth - 1]
            if left > right or (left == right and tree.firsts[2 * node] == tree.firsts[node]):
                nodes[depth - 2], bounds[depth - 2] = 2 * node + 1, right
                nodes[depth - 1], bounds[depth - 1] = 2 * node, left
            budget -= 1
        sort_best_first(best, size)
        found[task] = size if budget >= 0 else GAVE_UP
