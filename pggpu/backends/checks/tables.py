from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.tables import BOTTOM, BYTES, FILTER, HASHES, SHORTS


def run(backend: Backend, sample: Sample) -> Results:
    rows, merged = sample.vertices[::-1].copy(), []
    for rule, words in ((FILTER, 3), (BYTES, 4), (SHORTS, 4), (HASHES, 3), (BOTTOM, 6)):
        table = backend.minhash.build_onehash(sample.thinned, words, sample.key)
        backend.tables.merge(
            rule, table, rows, backend.minhash.build_onehash(sample.csr, words, sample.key)
        )
        merged.append(table)
    yield "merge_tables", merged
