"""Rows as dense matrices, and their scores by definition."""

import numpy as np

import pggpu as pg
from tests.graphs import listed

THRESHOLD_MEASURES = ("jaccard", "cosine", "overlap", "sorensen")


def random_rows(seed, rows=120, columns=60, weighted=False):
    """Rows of many sizes over skewed columns, with empty rows, twins and near twins."""
    rng = np.random.default_rng(seed)
    chances = rng.random((rows, 1)) ** 2 * 4 / np.arange(1, columns + 1) ** 0.6
    matrix = (rng.random((rows, columns)) < chances) * (
        rng.integers(1, 5, (rows, columns)) if weighted else 1.0
    )
    copies = rng.integers(0, rows, (2, rows // 3))
    kept = rng.random((rows // 3, columns)) > rng.choice([0, 0.1, 0.3], (rows // 3, 1))
    matrix[copies[0]] = matrix[copies[1]] * kept
    return matrix.astype(float)


def scores_of(matrix, measure, weighted=False, others=None):
    matrix, others = (
        each if weighted else (each != 0) * 1.0
        for each in (matrix, matrix if others is None else others)
    )
    if weighted and measure == "jaccard":
        common = np.minimum(matrix[:, None], others[None]).sum(axis=2)
        a, b = matrix.sum(axis=1)[:, None], others.sum(axis=1)
    else:
        common, a, b = matrix @ others.T, (matrix**2).sum(axis=1)[:, None], (others**2).sum(axis=1)
    if measure in ("adamic_adar", "resource_allocation"):
        degrees = np.maximum(matrix.sum(axis=0), 1.5)
        return matrix / (np.log(degrees) if measure == "adamic_adar" else degrees) @ matrix.T
    divisor = {
        "common_neighbors": 1,
        "jaccard": a + b - common,
        "containment": a,
        "cosine": np.sqrt(a * b),
        "overlap": np.minimum(a, b),
        "sorensen": (a + b) / 2,
    }[measure]
    return common / np.where(divisor > 0, divisor, 1)


def pairs_reaching(scores, threshold):
    pairs = np.argwhere(np.triu(scores >= threshold, 1))
    return pairs.tolist(), scores[tuple(pairs.T)].tolist()


def best_of(scores, k, skipped=None):
    """By default a row skips itself."""
    scores = scores * ~(np.eye(len(scores), dtype=bool) if skipped is None else skipped)
    order = np.argsort(-scores, axis=1, kind="stable")[:, :k]
    pairs = [[u, v] for u, row in enumerate(order.tolist()) for v in row if scores[u, v] > 0]
    return pairs, [scores[u, v] for u, v in pairs]


def plain(result):
    return tuple(map(listed, result))


def planted(seed, pairs, size, shared, device="cpu"):
    """Rows 2i and 2i + 1 have `size` members each, and share so many. No others share any."""
    members = np.random.default_rng(seed).permutation(2 * pairs * size).reshape(pairs, 2, size)
    members[:, 1, :shared] = members[:, 0, :shared]
    return pg.Bipartite.from_edges(
        np.arange(2 * pairs).repeat(size), members.ravel(), device=device
    )
