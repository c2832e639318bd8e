import numpy as np

from pggpu.backends import Backend
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.shingles import LENGTH_BITS, Folding, Grams, Signer
from pggpu.support.ragged import Texts, offsets_of


def run(backend: Backend, sample: Sample) -> Results:
    long = " ".join(f"é{i * i % 997}" + "x" * (i % 23) + "\u3000" * (i % 3) for i in range(700))
    given = [text.encode() for text in ("a b", "", long, "y" * 3000, long[99:], " ")]
    arrays = np.frombuffer(b"".join(given), np.uint8), offsets_of(np, list(map(len, given)))
    texts, shingles = Texts(*map(backend.asarray, arrays)), backend.shingles
    for grams, bits in ((Grams(5, False), 8), (Grams(3, True), 16)):
        sets = shingles.hash_sets(texts, grams)
        yield "shingle_sets", sets
        yield "shingle_signatures", shingles.sign(texts, grams, Signer(16, bits, sample.key, 1))
    yield "shared_shingles", shingles.count_shared(sets, sample.us[:40] % 6, sample.vs[:40] % 6)
    entries = np.zeros(256, np.uint32)
    entries[[ord("x"), ord("y"), ord("é")]] = (1 << LENGTH_BITS) + np.arange(3)
    folding = Folding(backend.asarray(entries), backend.asarray(np.arange(96, 100, dtype=np.uint8)))
    yield "folded_texts", shingles.fold(texts, folding)
