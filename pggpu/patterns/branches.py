"""Searching for cliques in turns.

A clique is sought from its root, which is its vertex of lowest degree, among that vertex's
successors. A branch of the search is just the vertices that it holds and the candidates that could
join them. In a turn, many branches each get a budget of steps, and one that runs out leaves the
levels of its stack as new branches. So a hard root soon spreads over every core or warp, no launch
is long, and the host can show progress, pass on results, or stop.

What is left goes first, the deepest at the front, as in one depth-first search. So few branches
wait. Nothing here depends on the device, and every device takes the same turns.
"""

from collections.abc import Iterator

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.cliques import (
    DEPTH,
    ROOT,
    SETS,
    SIZE,
    Branches,
    Shelf,
    Turn,
    words_in,
)
from pggpu.graph.rows import keep_arcs, take_rows
from pggpu.support import progress
from pggpu.support.arithmetic import inverse_of
from pggpu.support.arrays import Array, Offsets, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of

_STEPS = 1 << 18  # of a branch, in a turn
_TURN_WORDS = 1 << 23  # of memory. That is several thousand hard branches, and so fills a GPU
_FEWEST_AHEAD, _MOST_BRANCHES = 1 << 13, 1 << 17  # that are looked at, to fill a turn
_MOST_CLIQUES = 512  # that a branch lists in a turn
_CELLS_PER_WORD = 128  # of matrices, which take a turn's time though not its memory
_NEIGHBORS_PER_WORD = 32  # of a root, likewise
_GROWTH = 4


def roots_by_size(backend: Backend, oriented: Csr, least: int) -> Vertices:
    """Return those that could have a clique of `least` vertices, with the most successors first."""
    count = int((oriented.row_sizes() >= max(least - 1, 1)).sum())
    return inverse_of(backend.xp, backend.subgraphs.rank_by_degree(oriented))[:count]


def core_of(backend: Backend, csr: Csr, k: int) -> tuple[Csr, Offsets]:
    """Return the k-core, which has every clique of more than k vertices; and its vertices."""
    xp, csr = backend.xp, csr._replace(weights=None)
    kept = backend.peeling.peel_vertices(csr) >= k
    vertices, numbers = xp.flatnonzero(kept), xp.cumsum(kept, dtype=np.int32) - 1
    rows = take_rows(backend, csr, vertices)
    rows = keep_arcs(backend, rows, kept[rows.indices])
    return rows._replace(indices=numbers[rows.indices]), vertices


def turns(
    backend: Backend, oriented: Csr, roots: Vertices, *, gently: bool, whole: Csr | None = None
) -> Iterator[Turn]:
    """Yield turns, each of which the caller must take before it asks for the next.

    They start small if `gently`. A search that lists passes the `whole` graph. It gets fewer
    branches, since each keeps cliques and reads all the neighbours of its root.
    """
    if not len(roots):
        return
    xp, words = backend.xp, (int(oriented.sizes_at(roots).max()) + 63) // 64
    waiting = xp.empty((0, SETS + 2 * words + 1), np.int64)
    most = max(min(_MOST_BRANCHES, _TURN_WORDS // (8 * waiting.shape[1])), 1)
    room = max(_TURN_WORDS >> 10, 1) if gently else _TURN_WORDS
    loaded, searched, ahead = 0, 0, min(room, most)
    while len(waiting) or loaded < len(roots):
        if len(some := roots[loaded : loaded + max(ahead - len(waiting), 0)]):
            waiting = xp.concatenate([waiting, _whole(backend, oriented, some, words)])
            loaded += len(some)
        branches = _first_within(backend, oriented, waiting[:ahead], room, whole)
        left = new_shelf(backend, xp.minimum(branches[:, SIZE], DEPTH), waiting.shape[1])
        finished = loaded - 1 - int((waiting[1:, ROOT] != waiting[:-1, ROOT]).sum())
        with progress.steady(f"{searched:,} branches, roots", finished, len(roots)):
            yield Turn(branches, _STEPS, left)
        waiting = xp.concatenate([left.rows[written(backend, left)], waiting[len(branches) :]])
        searched, room = searched + len(branches), min(_GROWTH * room, _TURN_WORDS)
        ahead = min(_GROWTH * len(branches) + _FEWEST_AHEAD, most)


def _whole(backend: Backend, oriented: Csr, roots: Vertices, words: int) -> Branches:
    branches = backend.xp.zeros((len(roots), SETS + 2 * words + 1), np.int64)
    branches[:, ROOT], branches[:, SIZE] = roots, oriented.sizes_at(roots)
    branches[:, SETS + words : -1] = -1
    return branches


def _first_within(
    backend: Backend, oriented: Csr, branches: Branches, room: int, whole: Csr | None
) -> Branches:
    xp, successors = backend.xp, oriented.sizes_at(branches[:, ROOT])
    costs = clique_room(backend, branches)
    if whole is not None:
        costs *= SETS + words_in(branches)
        costs += whole.sizes_at(branches[:, ROOT]) // _NEIGHBORS_PER_WORD
    costs += xp.minimum(branches[:, SIZE], DEPTH) * branches.shape[1]
    costs += successors * successors // _CELLS_PER_WORD
    return branches[: max(int((xp.cumsum(costs) <= room).sum()), 1)]


def clique_room(backend: Backend, branches: Branches) -> Totals:
    """Return how many cliques each branch may list. Few candidates cannot make more."""
    return backend.xp.minimum(branches[:, SIZE] * branches[:, SIZE] // 4 + 2, _MOST_CLIQUES)


def new_shelf(backend: Backend, room: Array, width: int) -> Shelf:
    xp, starts = backend.xp, offsets_of(backend.xp, room)
    return Shelf(
        xp.empty((int(starts[-1]), width), np.int64), starts, xp.zeros(len(room), np.int64)
    )


def written(backend: Backend, shelf: Shelf) -> Offsets:
    """Return the places of a shelf's rows, branch by branch."""
    xp, offsets = backend.xp, offsets_of(backend.xp, shelf.counts)
    places = xp.arange(int(offsets[-1]), dtype=np.int64)
    places += (shelf.starts - offsets).take(backend.csr.arc_sources(Csr(offsets, places)))
    return places
