import math

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Rounded, Sample
from pggpu.backends.contracts.clique_sampling import LOG_BITS, Level, Nodes, Outcome, Rule
from pggpu.support.ragged import Csr

_SIZES = np.array([40, 99])


def run(backend: Backend, sample: Sample) -> Results:
    level, outcome = expand_hubs(backend, sample.ranked, sample)
    yield "kept_branches", (level.paths, level.colors, outcome.kept)
    yield "guessed_cliques", Rounded((outcome.values, outcome.bounds))


def expand_hubs(backend: Backend, ranked: Csr, sample: Sample) -> tuple[Level, Outcome]:
    """Each matrix is of the greatest hubs, and its last member is the root."""
    xp, bring = backend.xp, backend.asarray
    hubs = np.concatenate([np.arange(size + 1, dtype=np.int32) for size in _SIZES])
    members = Csr(bring(np.r_[0, np.cumsum(_SIZES + 1)]), bring(hubs))
    matrices, top = backend.clique_sampling.start(ranked, members, bring(sample.keys[:2]))
    sizes = ranked.row_sizes()[bring(_SIZES)].astype(np.int32)
    nodes = Nodes(top.roots, bring(_SIZES.astype(np.int32)), sizes, top.roots, xp.zeros(2))
    logs = [round(math.log2(math.factorial(size)) * 2**LOG_BITS) for size in range(101)]
    children = Nodes._make(xp.zeros(200, field.dtype) for field in nodes)
    rule, slots = Rule(bring(np.array(logs)), 8 << LOG_BITS, 4), bring(np.array([0, 100, 200]))
    return backend.clique_sampling.expand(matrices, top, nodes, rule, slots, children)
