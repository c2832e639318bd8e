import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Rounded, Sample
from pggpu.support.ragged import offsets_of

_RATE = 2.0**-7


def run(backend: Backend, sample: Sample) -> Results:
    passes, csr, scales = backend.sparsifiers, sample.with_lengths, sample.eighths + 0.5
    scores, ranks = (backend.xp.empty(csr.num_arcs, np.float32) for _ in range(2))
    points = backend.xp.concatenate([sample.block, sample.block / 2], axis=1)
    yield "score_arcs", (passes.score_arcs(csr, scales / 8, 2.0, points, scores), scores)
    yield "sum_chances", Rounded(passes.sum_chances(scores, _RATE))
    yield "rank_arcs", (passes.rank_arcs(csr, scores, _RATE, sample.key, ranks), ranks.copy())
    yield "handicap", (drawn := passes.handicap(csr, ranks, scales), ranks)
    yield "ranked_between", passes.ranked_between(ranks, 0.5, 2.0)
    kept = passes.take_drawn(csr, scores, _RATE, ranks, offsets_of(backend.xp, drawn))
    yield "take_drawn", kept._replace(weights=kept.weights.copy())
    yield "sum_uncertain", Rounded(passes.sum_uncertain(kept, scales))
    passes.rescale(kept, scales)
    yield "rescale", kept
