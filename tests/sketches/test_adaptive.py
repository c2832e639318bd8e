from collections import Counter

import numpy as np
import pytest

import pggpu as pg
from pggpu.support.seeds import derive_key, permute, unpermute
from tests.graphs import listed, with_weak_sketches

pytestmark = with_weak_sketches


def precision(size, bits, hash_bits):
    """The most bits of each hash that Elias-Fano code fits into a row, by trying them all."""
    highs = (max(size.bit_length() - 1, 0), max(size.bit_length(), 1))
    room = bits * size + 2 * bits - 1
    fits = (
        high + low for high in highs for low in range(99) if size + 2**high + size * low <= room
    )
    return min(max(fits), hash_bits)


@pytest.mark.parametrize("bits", [2, 3, 5, 8, 40])
def test_matches_equal_their_definition(bits, device):
    g = pg.kronecker_graph(10, 12, device=device)
    matrix, rows = g.to_scipy(), pg.sketch(g, "adaptive", size=bits).rows
    hashes = permute(np.arange(1024), derive_key(0, "adaptive"), 10)
    us, vs = (
        np.random.default_rng(bits)
        .choice(np.r_[matrix.indices, :1024], (2, 3000 if device == "cpu" else 300))
        .astype(np.int32)
    )
    expected = []
    for u, v in zip(us, vs, strict=True):
        sets = [hashes[matrix.indices[matrix.indptr[x] : matrix.indptr[x + 1]]] for x in (u, v)]
        kept = min(precision(len(members), bits, 10) for members in sets)
        first, second = (Counter(listed(members >> 10 - kept)) for members in sets)
        expected.append(sum(count * second[cell] for cell, count in first.items()))
    with g.backend.activate():
        for count in (40, len(us)):  # few pairs decode their own rows, and many decode all
            ends = (g.backend.asarray(end[:count]) for end in (us, vs))
            assert listed(rows._match(*ends)[0]) == expected[:count]


@pytest.mark.parametrize("bits", [1, 2, 7, 16])
def test_the_hash_is_a_bijection(bits):
    values = np.arange(2**bits)
    hashes = permute(values, derive_key(3, "any"), bits)
    assert sorted(hashes) == listed(unpermute(hashes, derive_key(3, "any"), bits)) == listed(values)
