"""Top pairs and predicted links, against sparse_dot_topn's ten best entries in each row of A²."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse
from sparse_dot_topn import sp_matmul_topn

import pggpu as pg
from bench.measure import Bench, Result, race

_TARGETS = {"fb2": 20, "kron18": 50}


def top_pairs_and_links(bench: Bench) -> Iterator[Result]:
    yield bench.agreement("top_100_common_neighbors_sum", lambda g: pg.top_pairs(g, 100)[1].sum())
    for name in sorted(_TARGETS.keys() & bench.large.keys()):
        g = bench.large[name]
        matrix = scipy.sparse.csr_matrix(g.to_scipy(), dtype=np.float32)
        jobs = {
            "top 1,000 pairs, exact": (
                partial(pg.top_pairs, k=1000, method="exact"),
                _TARGETS[name],
            ),
            "top 1,000 pairs, diamond": (partial(pg.top_pairs, k=1000, method="diamond"), None),
            "10 links for every vertex": (pg.predict_links, 8),
        }
        peer = partial(sp_matmul_topn, matrix, matrix, 10, n_threads=bench.threads)
        theirs, *ours = race(peer, *(partial(job, g) for job, _ in jobs.values()))
        for (what, (job, target)), cpu in zip(jobs.items(), ours, strict=True):
            times = (cpu, theirs, bench.gpu_seconds(g, job))
            yield Result(
                f"{what}, against sparse_dot_topn", name, theirs / cpu, "×", target, None, *times
            )

        # Any pair that ties with the thousandth is as good as it.
        last = pg.top_pairs(g, 1000, "exact").scores[-1]
        found = pg.top_pairs(g, 1000, "diamond").scores
        yield Result("diamond recall", name, np.count_nonzero(found >= last) / 1000, "", 0.95)
