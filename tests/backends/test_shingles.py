"""The shingling primitives against Python's strings, wherever a tile or a window cuts a text."""

import numpy as np
import pytest

from pggpu import to_numpy
from pggpu.backends import get_backend
from pggpu.backends.contracts.shingles import LENGTH_BITS, Folding, Grams, Signer
from pggpu.backends.cpu.text.tiles import TILE
from pggpu.support.ragged import Texts, offsets_of
from tests.texts import SPACES, awkward, hash_of, shingles


@pytest.fixture
def backend(device):
    with (backend := get_backend(device)).activate():
        yield backend


def packed(backend, texts):
    given = [t if isinstance(t, bytes) else t.encode("utf-8", "surrogatepass") for t in texts]
    arrays = np.frombuffer(b"".join(given), np.uint8), offsets_of(np, list(map(len, given)))
    return Texts(*map(backend.asarray, arrays))


def rows(offsets, items):
    return [part.tolist() for part in np.split(to_numpy(items), to_numpy(offsets)[1:-1])]


def check(backend, texts, width, unit):
    found = backend.shingles.hash_sets(packed(backend, texts), Grams(width, unit == "char"))
    assert rows(*found) == [sorted(map(hash_of, shingles(text, width, unit))) for text in texts]


@pytest.mark.parametrize(
    ("width", "unit"), [(1, "word"), (5, "word"), (64, "word"), (1, "char"), (4, "char")]
)
def test_shingles_are_those_of_pythons_strings(backend, width, unit):
    check(backend, awkward(width, 30 if unit == "word" else 8), width, unit)


@pytest.mark.parametrize("unit", ["word", "char"])
def test_a_tile_may_end_at_any_byte(backend, unit):
    tail, texts = "ab\u3000c\xa0d\u2003\u2028é😀 efghijklmnopq r s", []
    for shift in range(0, 36, 1 if unit == "word" else 5):
        texts += [" " * (-(len("".join(texts).encode()) + shift) % TILE), tail]
    check(backend, texts, 3, unit)


def test_words_and_gaps_may_span_many_tiles(backend):
    word, gap = "0123456789" * (TILE // 4), "\u2003" * TILE
    texts = [f"a {word} b c d", gap + "a b", f"a{gap}b{gap}c{gap}d", word, gap, f"{gap}a b c d"]
    check(backend, texts, 3, "word")


def test_every_space_splits_and_its_neighbours_do_not(backend):
    near = {chr(ord(space) + step) for space in SPACES for step in (-1, 0, 1, 64, 4096)}
    check(backend, [f"a{char}b" for char in sorted(near)], 1, "word")


@pytest.mark.parametrize("texts", [[], [""], ["", ""], ["a"], ["", "a", ""]])
def test_next_to_nothing(backend, texts):
    found = backend.shingles.hash_sets(packed(backend, texts), Grams(2, False))
    assert to_numpy(found.sizes()).tolist() == list(map(len, texts))
    signed = backend.shingles.sign(packed(backend, texts), Grams(2, True), Signer(2, 8, 1, 2))
    assert to_numpy(signed.table).any(axis=1).tolist() == list(map(bool, texts))


def test_broken_utf8_never_borrows_from_the_next_text(backend):
    texts = packed(backend, [b"a\xe2\x80", b"\x83b", b"\x80\x80c\xc2", b"\xa0\xff"])
    found = [backend.shingles.hash_sets(texts, Grams(9, of_chars)) for of_chars in (False, True)]
    words = [[b"a\xe2\x80"], [b"\x83b"], [b"\x80\x80c\xc2"], [b"\xa0\xff"]]
    chars = [[b"a", b"\xe2\x80"], [b"\x83", b"b"], [b"\x80\x80", b"c", b"\xc2"], [b"\xa0", b"\xff"]]
    assert [rows(*each) for each in found] == [[[hash_of(t)] for t in u] for u in (words, chars)]
    data, offsets = backend.shingles.fold(texts, table(backend, {"\u2003": "!", "\xa0": "!"}))
    assert list(map(bytes, rows(offsets, data))) == [b"a\xe2", b"b", b"c\xc2", b"\xff"]


def table(backend, replacements):
    entries, pool = np.zeros(0x3001, np.uint32), b"\0"
    for char, other in replacements.items():
        entries[ord(char)] = len(pool) << LENGTH_BITS | len(other.encode())
        pool += other.encode()
    return Folding(backend.asarray(entries), backend.asarray(np.frombuffer(pool + b"\0", np.uint8)))


def test_folding_is_translation(backend):
    replacements = {"X": "x", "!": "", "\xe0": "a", "\u200b": "", "\u3000": "a long one é"}
    texts = [*awkward(1, 12), "", "\u3000" * TILE, "!"]
    data, offsets = backend.shingles.fold(packed(backend, texts), table(backend, replacements))
    folded = [bytes(row).decode("utf-8", "surrogatepass") for row in rows(offsets, data)]
    assert folded == [text.translate(str.maketrans(replacements)) for text in texts]


def test_a_digest_tells_the_shingles_and_not_where_they_lie(backend):
    long = " ".join(map(str, range(TILE // 2)))
    texts = packed(backend, [long, "x", long.replace(" ", "\n "), long.replace("77 78", "78 77")])
    signed = backend.shingles.sign(texts, Grams(2, False), Signer(32, 8, 1, 2))
    for field in map(to_numpy, signed):
        assert np.array_equal(field[0], field[2])
    assert len(set(to_numpy(signed.digests).tolist())) == 3


def test_shared_hashes_are_counted(backend):
    rng = np.random.default_rng(0)
    texts = [" ".join(map(str, rng.integers(0, 3000, size))) for size in (0, 1, 40, 900, 5000)]
    sets = backend.shingles.hash_sets(packed(backend, texts), Grams(1, False))
    us, vs = np.indices((5, 5), np.int32).reshape(2, -1)
    found = backend.shingles.count_shared(sets, backend.asarray(us), backend.asarray(vs))
    words = [set(text.split()) for text in texts]
    assert to_numpy(found).tolist() == [len(a & b) for a in words for b in words]
