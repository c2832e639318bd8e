import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import VERTICES, Results, Sample
from pggpu.backends.contracts.joins import Bands, Filter, Join, Need
from pggpu.backends.contracts.tables import BOTTOM, BYTES, HASHES, SHORTS


def run(backend: Backend, sample: Sample) -> Results:
    xp, csr, joins = backend.xp, sample.thinned, backend.joins
    yield "sign_rows", joins.sign_rows(sample.signed)

    tables = {
        BYTES: backend.bbit.build(sample.sets, 4, 8, sample.key),
        SHORTS: backend.bbit.build(sample.sets, 4, 16, sample.key),
        HASHES: backend.minhash.build_khash(sample.csr, sample.keys),
        BOTTOM: backend.minhash.build_onehash(sample.csr, 6, sample.key),
    }
    rows, bands = sample.vertices[:200], Bands(3, 2, 1000, sample.key)
    yield "hash_bands", tuple(joins.hash_bands(tables[rule], rule, rows, bands) for rule in tables)

    yield "order_of", joins.order_of(sample.csr.indices)
    both, lists = joins.spare_fillers(sample.csr, sample.csr, sample.vertices % 3)
    yield "spare_fillers", (both.indptr, both.indices, lists)

    sizes, lows = csr.row_sizes().astype(np.int32), sample.vertices // 2
    screen = Filter(joins.sign_rows(csr)[0], sizes, Need(0.125, 0.125, 0.125), False)
    join = Join(csr, csr, csr.indices, lows, screen, sample.vertices % 5, VERTICES)
    highs = backend.csr.arc_sources(csr) - 20
    for name, asked in ("find_pairs", join), ("find_early_pairs", join._replace(highs=highs)):
        us, vs = joins.find_pairs(asked, sample.vertices[:300], VERTICES**2) or (rows, rows)
        yield name, xp.sort(us * VERTICES + vs)
