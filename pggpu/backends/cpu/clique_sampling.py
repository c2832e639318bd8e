"""Thinning the search tree of cliques. patterns/clique_tree.py has the method.

Inputs:     A batch of nodes, the level above them, and their roots' matrices.
Layout:     A matrix has a row of 64-bit words for each member. Candidates are such rows too, all as
            long as the batch's longest.
Invariants: A row holds only earlier members. Every choice rests on integers, or on float32 steps
            that IEEE 754 fixes, so kernels/clique_sampling.cu makes the same.
Heuristics: Candidates are coloured anew at a root, and where colours could tighten a loose bound.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy import float32, int32, uint64

from pggpu.backends.contracts.clique_sampling import (
    LOG_BITS,
    MOST_HALVINGS,
    SHARE_BITS,
    Level,
    Matrices,
    Nodes,
    Outcome,
    Rule,
)
from pggpu.backends.cpu.parts.hashes import random_bits
from pggpu.backends.cpu.parts.lists import lists
from pggpu.backends.cpu.runtime import pool
from pggpu.backends.cpu.runtime.claims import claim
from pggpu.backends.cpu.runtime.jit import inline, kernel
from pggpu.backends.cpu.runtime.pool import Queue
from pggpu.backends.cpu.sets.bit_matrix import (
    Bits,
    Neighborhood,
    bit,
    count_shared,
    fill_matrix,
    new_neighborhoods,
)
from pggpu.backends.cpu.simd.intrinsics import bit_length, lowest_bit
from pggpu.backends.cpu.simd.views import neighbors, table_row, window
from pggpu.support.arrays import Counts, Keys, Offsets, Totals, Vertex, Vertices
from pggpu.support.ragged import Csr, offsets_of

_LOOSE = -4 << LOG_BITS  # the logarithm of a guess over its bound
_SHARE = 2.0**-SHARE_BITS
_LOG_OF_E = float32(2**LOG_BITS / math.log(2))


class _Survey(NamedTuple):
    """A worker's list of one node's candidates, and two rows for colouring them."""

    members: Vertices
    degrees: Counts  # toward earlier candidates
    uncolored: Bits
    free: Bits


def start(ranked: Csr, members: Csr, paths: Keys) -> tuple[Matrices, Level]:
    sizes, count = members.row_sizes(), members.num_rows
    starts, longest = offsets_of(np, sizes * ((sizes + 63) >> 6)), int(sizes.max())
    matrices = Matrices(np.empty(starts[-1], uint64), starts, sizes.astype(int32))
    local, work = new_neighborhoods(ranked.num_rows, longest), 64 * int(starts[-1])
    pool.run(_fill_matrices, count, lists(ranked), lists(members), local, matrices, work=work)
    everyone = np.full((count, (longest + 63) >> 6), ~uint64(0))
    return matrices, Level(everyone, np.arange(count, dtype=int32), paths, matrices.sizes)


def expand(
    matrices: Matrices, above: Level, nodes: Nodes, rule: Rule, slots: Offsets, children: Nodes
) -> tuple[Level, Outcome]:
    count, words = len(nodes.parents), above.candidates.shape[1]
    level = Level(*(np.empty((count, *part.shape[1:]), part.dtype) for part in above))
    outcome = Outcome(np.empty(count), np.empty(count), np.empty(count, int32))
    kinds = ((64 * words, int32), (64 * words, int32), (words, uint64), (words, uint64))
    survey = pool.PerWorker(lambda: _Survey(*(pool.aligned_zeros(*kind) for kind in kinds)))
    job = (matrices, above, nodes, rule, slots, children, level, outcome, survey)
    pool.run(_expand_nodes, count, *job, work=8 * int(slots[-1]))
    return level, outcome


@kernel
def _fill_matrices(
    queue: Queue, graph: Csr, members: Csr, local: Neighborhood, matrices: Matrices
) -> None:
    """Build each root's matrix in its place."""
    for root in claim(queue):
        mine = neighbors(members, root)
        matrix = window(matrices.bits, matrices.starts[root], matrices.starts[root + 1])
        own = Neighborhood(matrix, local.flags, local.places)
        fill_matrix(graph, mine, (len(mine) + 63) >> 6, own, False)


@inline
def _log_ways(log_factorials: Totals, size: Vertex, chosen: Vertex) -> int:
    size, chosen = uint64(size), uint64(chosen)
    return log_factorials[size] - log_factorials[chosen] - log_factorials[size - chosen]


@inline
def _log_most(log_factorials: Totals, size: int, colors: int, chosen: int) -> int:
    """Zykov's bound: no graph has more cliques than the one with equal classes, all joined."""
    each = _log_ways(log_factorials, size, 1) - _log_ways(log_factorials, colors, 1)
    return _log_ways(log_factorials, colors, chosen) + chosen * each


@inline
def _log_all_joined(size: Vertex, edges: int, chosen: int) -> int:
    """The chance for `chosen` vertices, if edges fell at random. ln p is near (p − 1) / √p."""
    pairs = size * (size - 1) >> 1
    rate = float32(edges - pairs) / np.sqrt(float32(pairs) * float32(edges))
    return int(max(rate * float32(chosen * (chosen - 1) >> 1), float32(-(2**24))) * _LOG_OF_E)


@inline
def _shares(log: int) -> int:
    """Return 2 ** log in fixed point, by straight lines between the powers of two."""
    mantissa = (1 << SHARE_BITS) + ((log & (1 << LOG_BITS) - 1) >> (LOG_BITS - SHARE_BITS))
    return mantissa << SHARE_BITS >> min(max(SHARE_BITS - (log >> LOG_BITS), 0), 63)


@inline
def _list_candidates(candidates: Bits, matrix: Bits, words: int, survey: _Survey) -> int:
    """Return the edges among them."""
    size = edges = 0
    for word in range(len(candidates)):
        left, earlier = candidates[word], window(candidates, 0, word + 1)
        while left:
            v = 64 * word + lowest_bit(left)
            left &= left - uint64(1)
            degree = count_shared(earlier, window(matrix, v * words, v * words + words))
            survey.members[uint64(size)], survey.degrees[uint64(size)] = v, degree
            size, edges = size + 1, edges + degree
    return edges


@inline
def _count_colors(candidates: Bits, matrix: Bits, words: int, survey: _Survey) -> int:
    """Colour greedily from the last candidate down, a colour at a time."""
    uncolored, free, colors = survey.uncolored, survey.free, 0
    for word in range(len(candidates)):
        uncolored[word] = candidates[word]
    for last in range(len(candidates) - 1, -1, -1):
        while uncolored[last]:
            colors += 1
            for word in range(last + 1):
                free[word] = uncolored[word]
            for word in range(last, -1, -1):
                while free[word]:
                    v = 64 * word + (bit_length(np.int64(free[word])) - 1)
                    uncolored[word] ^= bit(v)
                    free[word] ^= bit(v)
                    for other in range(word + 1):
                        free[other] &= ~matrix[uint64(v * words + other)]
    return colors


@inline
def _toss_coins(
    survey: _Survey, node: tuple[Any, ...], rule: Rule, children: Nodes, first: int
) -> tuple[int, int, int]:
    """Write the children that are kept from slot `first`. Return how many, and the sums of all
    children's guesses and bounds."""
    (size, colors, halvings, path), (logs, log_unit, missing) = node, rule
    log_weight, chosen = (halvings << LOG_BITS) - log_unit, missing - 1
    slot, edges, guesses, bounds = first, 0, 0, 0
    for before in range(size):
        v, degree = survey.members[before], survey.degrees[before]
        if degree >= chosen and 2 * edges >= chosen * (chosen - 1):
            log_bound = log_weight + _log_most(logs, degree, min(colors - 1, degree), chosen)
            likely = _log_ways(logs, degree, chosen) + _log_all_joined(before, edges, chosen)
            guess = _shares(min(log_weight + likely, log_bound))
            guesses, bounds = guesses + guess, bounds + _shares(log_bound) + 1
            more = min(max(-log_bound >> LOG_BITS, 0), MOST_HALVINGS)
            if not random_bits(path, v) >> uint64(1) >> uint64(63 - more):
                children.vertices[slot], children.sizes[slot] = v, degree
                children.halvings[slot] = halvings + more
                children.guesses[slot] = guess * _SHARE * (1 << more)
                slot += 1
        edges += degree
    return slot - first, guesses, bounds


@kernel
def _expand_nodes(
    queue: Queue,
    matrices: Matrices,
    above: Level,
    nodes: Nodes,
    rule: Rule,
    slots: Offsets,
    children: Nodes,
    level: Level,
    outcome: Outcome,
    survey: _Survey,
) -> None:
    """Find each node's candidates. Count its cliques if that is easy, or else choose children."""
    logs, log_unit, missing = rule
    for i in claim(queue):
        parent, v, size = nodes.parents[i], np.int64(nodes.vertices[i]), np.int64(nodes.sizes[i])
        root, path = above.roots[parent], random_bits(above.paths[parent], v)
        matrix = window(matrices.bits, matrices.starts[root], matrices.starts[root + 1])
        words, halvings = (matrices.sizes[root] + 63) >> 6, np.int64(nodes.halvings[i])
        candidates = window(table_row(level.candidates, i), 0, (v >> 6) + 1)
        for word in range(len(candidates)):
            candidates[word] = above.candidates[parent, word] & matrix[uint64(v * words + word)]

        edges = _list_candidates(candidates, matrix, words, survey)
        colors, kept, value, bound = min(above.colors[parent] - 1, size), 0, 0.0, 0.0
        if 2 * edges < missing * (missing - 1):
            pass
        elif missing == 2 or 2 * edges == size * (size - 1):
            ways = 0 if missing == 2 else _log_ways(logs, size, missing)
            value = 2.0 ** (halvings + (ways - log_unit) * 2.0**-LOG_BITS)
            value *= edges if missing == 2 else 1
            bound = value + _SHARE
        else:
            is_loose = missing**2 > colors and _log_all_joined(size, edges, missing) < _LOOSE
            if is_loose or v + 1 == matrices.sizes[root]:
                colors = min(colors, _count_colors(candidates, matrix, words, survey))
            if colors >= missing:
                node = (size, colors, halvings, path)
                kept, guesses, bounds = _toss_coins(survey, node, rule, children, slots[i])
                value, bound = guesses * _SHARE, bounds * _SHARE
        level.roots[i], level.paths[i], level.colors[i] = root, path, colors
        outcome.values[i], outcome.bounds[i], outcome.kept[i] = value, bound, kept
