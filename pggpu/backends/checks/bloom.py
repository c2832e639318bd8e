from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample


def run(backend: Backend, sample: Sample) -> Results:
    keys, us, vs = sample.keys[:2], sample.us, sample.vs
    filters = [backend.bloom.build(sample.sets, words, keys) for words in (3, 8)]
    yield "build_bloom", filters
    yield "bloom_popcounts", [backend.bloom.count_bits(table, us, vs, False) for table in filters]
    yield (
        "bloom_histogram",
        [backend.bloom.tally_arcs(table, sample.ranked, True) for table in filters],
    )
    yield "bloom_probe", backend.bloom.probe(filters[1], keys, sample.sets, vs, us, sample.eighths)
    grown = filters[1].copy()
    backend.bloom.insert(grown, keys, us, us ^ vs)
    yield "bloom_insert", grown
