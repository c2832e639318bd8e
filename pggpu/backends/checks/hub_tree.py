import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.hub_tree import Descent, Tree
from pggpu.support.ragged import Csr

_LEAVES, _ROWS_EACH, _HUBS, _SOURCES = 8, 40, 35, 12


def _table(backend: Backend, items: np.ndarray, weights: np.ndarray | None = None) -> Csr:
    starts = np.arange(len(items) + 1) * items.shape[1]
    arrays = starts, items.astype(np.int32).ravel(), None if weights is None else weights.ravel()
    return Csr._make(None if array is None else backend.asarray(array) for array in arrays)


def search(backend: Backend) -> tuple[Tree, Descent]:
    """Row x is in leaf x mod _LEAVES. Weights are small multiples of 1/64, so sums are exact."""
    rows, hubs = np.arange(_LEAVES * _ROWS_EACH), np.tile(np.arange(_HUBS), (2 * _LEAVES, 1))
    highs = np.random.default_rng(0).integers(0, 9, hubs.shape) / 64
    lows, firsts = highs.copy(), np.arange(2 * _LEAVES, dtype=np.int32) % _LEAVES
    for node in range(_LEAVES - 1, 0, -1):
        both = slice(2 * node, 2 * node + 2)
        highs[node], lows[node] = highs[both].max(axis=0), lows[both].min(axis=0)
        firsts[node] = firsts[both].min()
    sizes, bases = backend.xp.full(len(rows), 4.0), backend.asarray(lows.sum(axis=1))
    boxes = _table(backend, hubs, highs), backend.asarray(lows.ravel()), sizes[: 2 * _LEAVES], bases
    tree = Tree(*boxes, backend.asarray(firsts), _table(backend, rows.reshape(-1, _LEAVES).T))

    sources = np.arange(_SOURCES, dtype=np.int32)
    own = _table(backend, hubs[:_SOURCES], highs[_LEAVES + sources % _LEAVES])
    known = _table(backend, sources[:, None] + [0, 8], np.tile([0.0, 3.0], _SOURCES))
    budgets = backend.asarray(sources * 4)
    return tree, Descent(backend.asarray(sources), own, known, budgets, sizes, 50, 0.0, 0.0)


def run(backend: Backend, sample: Sample) -> Results:
    found, targets, scores = backend.hub_tree.descend(*search(backend), "weighted_jaccard")
    yield "hub_tree", (found, targets[2:], scores[2:])  # the first two may give up
