"""Choosing a sketch: the kind that suits a graph, and the size that an error needs."""

import math

import numpy as np

from pggpu.backends import Backend
from pggpu.graph.rows import members_of
from pggpu.sketches.bloom import bloom_variance
from pggpu.sketches.kinds import KINDS, choose_settings, sketch_rows
from pggpu.sketches.rows import Settings, collision_margin
from pggpu.support import checks
from pggpu.support.estimate import normal_quantile
from pggpu.support.ragged import Csr, offsets_of
from pggpu.support.seeds import derive_key

_SAMPLED_EDGES = 300
# Kinds with their hashes, fastest first; a slower one must be clearly better to be chosen.
_CANDIDATES = (("bloom", 1), ("bloom", 2), ("khash", 1), ("onehash", 1), ("adaptive", 1))
_CLEARLY_BETTER = 0.9


def best_settings(backend: Backend, csr: Csr, budget: float, seed: int) -> Settings:
    """Sketch only the ends of some random edges in every way, and compare with the exact answer."""
    xp = backend.xp
    candidates = [
        choose_settings(csr, kind, budget, None, hashes, "union", seed)
        for kind, hashes in _CANDIDATES
    ]
    if csr.num_arcs == 0:
        return candidates[0]
    nbytes = [KINDS[settings.kind].bytes_for(csr, settings.size) for settings in candidates]
    allowed = max(budget * (csr.indptr.nbytes + csr.indices.nbytes), min(nbytes))
    candidates = [c for c, size in zip(candidates, nbytes, strict=True) if size <= allowed]

    us, vs = backend.sampling.draw_arcs(csr, 0, _SAMPLED_EDGES, derive_key(seed, "tuning"))
    sampled = xp.zeros(csr.num_rows, bool)
    sampled[us] = sampled[vs] = True
    sizes = csr.row_sizes() * sampled
    ends = Csr(offsets_of(backend.xp, sizes), members_of(backend, csr, xp.flatnonzero(sampled))[1])
    both_sizes, exact = sizes[us] + sizes[vs], backend.intersect.count_common(ends, us, vs)

    best, least = candidates[0], math.inf
    for settings in candidates:
        estimate = sketch_rows(backend, ends, settings).common(us, vs)
        errors = abs(estimate / (both_sizes - estimate) - exact / (both_sizes - exact))
        if (error := float(errors.sum())) < _CLEARLY_BETTER * least:
            best, least = settings, error
    return best


def sketch_size(
    kind: str, error: float, *, confidence: float = 0.95, degree: int | None = None
) -> int:
    """Return the `size` at which a pair's Jaccard similarity is within ±`error`.

    Parameters
    ----------
    kind : {"bloom", "khash", "onehash", "adaptive"}
    error : float
        An absolute error.
    confidence : float
        The chance that one pair is within it.
    degree : int
        The degree of the pair's vertices, which the two filters need.
    """
    rows = KINDS[checks.one_of("sketch kind", kind, KINDS)]
    error, z = checks.positive("error", error, below=1), normal_quantile(confidence)
    if kind in ("khash", "onehash"):
        size = math.ceil(min(math.log(2 / (1 - confidence)) / 2 / error / error, 2**62))
        if kind == "onehash" and degree is not None:
            size = min(size, checks.integer("degree", degree, 1))
        if size > rows.largest_size:
            raise ValueError(f"no {kind} sketch reaches an error of {error:g}")
        return size
    if degree is None:
        raise ValueError(f"the size of a {kind} sketch depends on the degree: pass degree")

    degree = checks.integer("degree", degree, 1)
    common = np.linspace(0, degree, 33)
    slope = 2 * degree / (2 * degree - common) ** 2  # of Jaccard against the common count
    size = max(rows.smallest_size, rows.size_per_word)
    while size <= rows.largest_size:
        if kind == "bloom":
            variance = bloom_variance(np, degree, degree, common, size, 1)
        else:  # the code leaves at least 2^(size - 3) cells for each member
            variance = (degree**2 + common**2) / (degree * 2.0 ** (size - 3))
        # Where even one collision is unlikely, only the allowance for the expected ones is left.
        likely = variance > (1 - confidence) / 2
        if (np.where(likely, collision_margin(variance, 1, z), variance) * slope).max() <= error:
            return size
        size += 32 * (size // 512 + 1) if kind == "bloom" else 1
    raise ValueError(f"no {kind} sketch reaches an error of {error:g} at degree {degree:,}")
