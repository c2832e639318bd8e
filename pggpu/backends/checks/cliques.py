import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.cliques import DEPTH, ROOT, SETS, SIZE, Shelf, Turn
from pggpu.support.ragged import Csr

WORDS = 2


def blank_shelf(backend: Backend, count: int, room: int, width: int) -> Shelf:
    xp = backend.xp
    rows, starts = xp.zeros((count * room, width), np.int64), xp.arange(count + 1) * room
    return Shelf(rows, starts, xp.zeros(count, np.int64))


def short_turn(backend: Backend, oriented: Csr) -> Turn:
    """Its steps are too few for some of the clique's roots."""
    roots = backend.xp.flatnonzero(oriented.row_sizes() >= 8)
    branches = backend.xp.zeros((len(roots), SETS + 2 * WORDS + 1), np.int64)
    branches[:, ROOT], branches[:, SIZE] = roots, oriented.sizes_at(roots)
    branches[:, SETS + WORDS : -1] = -1
    return Turn(branches, -3000, blank_shelf(backend, len(roots), DEPTH, branches.shape[1]))


def run(backend: Backend, sample: Sample) -> Results:
    oriented = backend.subgraphs.orient(sample.thinned, sample.rank, False)
    yield "four_cliques", backend.cliques.count_fours(oriented)
    turn, leaves = short_turn(backend, oriented), backend.xp.zeros((9, 64 * WORDS), np.int64)
    steps = backend.cliques.count_leaves(oriented, turn, 3, leaves)
    yield "clique_leaves", [steps, leaves, *turn.left]
