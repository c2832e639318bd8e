"""Choosing between harmonic and Poisson learning, by stratified cross-validation.

Poisson's lead is the number of held-out labels that only it recovers, less those that only the
harmonic scores do. It starts with a few labels' worth for or against it, by how far those scores
have collapsed, and that decides where labels are few. Folds are tried only while they could turn
the lead.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pggpu.errors import ConvergenceError
from pggpu.learn.classes import as_probabilities
from pggpu.learn.label_scores import Problem
from pggpu.spectral.network import map_blocks
from pggpu.support import progress
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Array
from pggpu.support.seeds import derive_key, random_fractions

_FOLDS = 5
_COLLAPSE = 0.15  # of the vertices, that one class wins by its offset alone
_COLLAPSE_WORTH = 20  # labels, if it were all of them
_ALIKE = 0.02  # of the vertices. Methods that differ on fewer are about as good as each other
_FINE_ENOUGH = 0.003  # a standard error of the difference in accuracy
_TIED = 1 - 1e-4  # scores as near as this may be ranked by the solver's error


def better_method(problem: Problem, seed: int) -> tuple[str, Array]:
    """Return its name and its scores, in which the known classes stay."""
    harmonic, is_clear = problem.harmonic(), problem.is_clear
    lead = _COLLAPSE_WORTH * (_collapse(problem, harmonic) - _COLLAPSE)
    with suppress(ConvergenceError):  # the harmonic scores are still an answer
        poisson, rows = problem.poisson(), problem.known.rows
        poisson[rows], problem.is_clear[rows] = problem.known.targets, True
        differing = int((~_is_best(poisson, _winners(harmonic))).sum())
        discord = differing / max(problem.network.size - len(rows), 1)
        if discord > _ALIKE and _validated(problem, lead, discord, seed) > 0:
            return "poisson", poisson
    problem.is_clear = is_clear
    return "harmonic", harmonic


def _collapse(problem: Problem, scores: Array) -> float:
    """With few labels, harmonic scores are nearly constant, and the largest constant wins all.

    Return the share of the vertices that it loses once the constants are taken away. A class that
    is truly common keeps its own.
    """
    xp, network, shares = problem.xp, problem.network, as_probabilities(problem.xp, scores)
    centered = map_blocks(xp, lambda block, _: network.centered(block), shares)
    before, after = (sizes_of(xp, s.argmax(axis=1), shares.shape[1]) for s in (shares, centered))
    return int((before - after)[before.argmax()]) / network.size


def _validated(problem: Problem, lead: float, discord: float, seed: int) -> float:
    """Add held-out labels to Poisson's lead. The methods differ on a share `discord` of them."""
    folds = list(_folds(problem, seed))
    tried, total = 0, sum(int(is_held.sum()) for is_held in folds)
    for is_held in folds:
        if abs(lead) >= 2 * math.sqrt(discord * (total - tried)):
            break
        if discord < tried * _FINE_ENOUGH**2:
            break
        progress.report("held-out labels", tried, total)
        rest, rows = problem.without(is_held), problem.known.rows[is_held]
        is_true = problem.known.targets[is_held] > 0
        lead += int(_is_best(rest.poisson()[rows], is_true).sum())
        lead -= int(_is_best(rest.harmonic()[rows], is_true).sum())
        tried += len(rows)
    return lead


def _folds(problem: Problem, seed: int) -> Iterator[Array]:
    """Mark each fold's labels. Classes are dealt out evenly, and each component keeps a label."""
    xp, network, (rows, _, targets) = problem.xp, problem.network, problem.known
    places, parts = xp.arange(len(rows), dtype=np.int32), network.components[rows]
    firsts = xp.full(network.num_components, len(rows), np.int32)
    xp.minimum.at(firsts, parts, places)
    draws = random_fractions(xp, derive_key(seed, "folds"), 0, len(rows))
    turns = xp.argsort(xp.argsort(targets.argmax(axis=1) + draws, kind="stable"))
    for fold in range(min(_FOLDS, len(rows))):
        yield (turns % _FOLDS == fold) & (firsts[parts] != places)


def _winners(scores: Array) -> Array:
    return scores >= _TIED * scores.max(axis=1)[:, None]


def _is_best(scores: Array, classes: Array) -> Array:
    """Whether any of each row's marked classes has its highest score."""
    return (_winners(scores) & classes).any(axis=1)
