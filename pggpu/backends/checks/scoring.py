import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Rounded, Sample
from pggpu.backends.contracts.scoring import Compared, Directory, Request
from pggpu.backends.contracts.tables import BYTES


def run(backend: Backend, sample: Sample) -> Results:
    xp, csr, us, vs = backend.xp, sample.csr, sample.us[:2000], sample.vs[:2000]
    table = backend.bbit.build(sample.sets, 4, 8, sample.key)
    facts = xp.stack([csr.row_sizes(), csr.row_sizes() << 16], axis=1).astype(np.int32)
    rows = Compared(
        BYTES, table, facts, sample.eighths, 1, False, True, float(VERTICES), True, 1e-9
    )
    evens = rows._replace(table=table[::2].copy(), facts=facts[::2].copy())
    directory = Directory(csr, 16 * xp.arange(VERTICES // 32 + 1) << 32 | 0x55555555)
    yield "score_pairs", backend.scoring.score_pairs(evens, directory, us, vs, Request("cosine"))
    scores = backend.scoring.score_edges(evens, directory, csr, Request("sum"))
    yield "score_edges", scores
    yield "sum_at_ends", backend.scoring.sum_at_ends(csr, scores[0])
    counts = scores[0].astype(np.int32)
    yield "scale_edges", backend.scoring.scale_edges(csr, counts, Request("jaccard"))
    bounded = Request("jaccard", 2.0)
    by_pair = backend.scoring.score_pairs(rows, None, us, vs, bounded)
    yield "intervals", Rounded((by_pair, backend.scoring.score_edges(rows, None, csr, bounded)))
