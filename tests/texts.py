"""Shingles by Python's own strings, and texts to try them on."""

import itertools
import sys

import numpy as np

MASK = 2**64 - 1
SPACES = [char for char in map(chr, range(sys.maxunicode + 1)) if char.isspace()]


def shingles(text, ngram=5, unit="word"):
    units = (text or "").split() if unit == "word" else list(text or "")
    runs = range(max(len(units) - ngram + 1, min(len(units), 1)))
    return {tuple(units[i : i + ngram]) for i in runs}


def split_mix(key, counter):
    x = key + (counter + 1) * 0x9E3779B97F4A7C15 & MASK
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    return x ^ x >> 31


def hash_of(shingle):
    """As contracts/shingles.py specifies it."""
    total = 0
    for unit in shingle:
        data = unit if isinstance(unit, bytes) else unit.encode("utf-8", "surrogatepass")
        chunks = (int.from_bytes(data[i : i + 8], "little") for i in range(0, len(data), 8))
        own = len(data) + sum(split_mix(chunk, i) for i, chunk in enumerate(chunks))
        total = total * 0xD1342543DE82EF95 + own & MASK
    return (split_mix(total, 0) ^ 2**63) - 2**63


def jaccard(first, second):
    return len(first & second) / max(len(first | second), 1)


def true_groups(texts, threshold, **shingling):
    """Number the components of all the pairs that match, by their first texts."""
    sets, groups = [shingles(text, **shingling) for text in texts], np.arange(len(texts))
    for u, v in itertools.combinations(range(len(texts)), 2):
        if groups[u] != groups[v] and jaccard(sets[u], sets[v]) >= threshold:
            groups[groups == max(groups[u], groups[v])] = min(groups[u], groups[v])
    return np.unique(groups, return_inverse=True)[1]


def words(rng, count):
    return [f"w{number}" for number in rng.integers(0, 10**6, count)]


def edited(rng, text, changes):
    copy = list(text)
    for place, word in zip(rng.integers(0, len(copy), changes), words(rng, changes), strict=True):
        copy[place] = word
    return copy


def near_copies(seed, families=25):
    """Families of texts of every length, from the same to barely alike, shuffled."""
    rng, texts = np.random.default_rng(seed), ["", None, " \n", "", "hi", "hi ", "a a a a a a"]
    for _ in range(families):
        text = words(rng, int(rng.choice([3, 8, 30, 120, 300])))
        for _ in range(rng.integers(1, 6)):
            texts.append(" ".join(text))
            text = edited(rng, text, rng.integers(0, 2 + len(text) // 40))
    return [texts[i] for i in rng.permutation(len(texts))] + ["a a a a a a a a"]


def awkward(seed, count=30):
    """Every space, characters that look like one in UTF-8, and words and gaps of any length."""
    rng = np.random.default_rng(seed)
    letters = [
        *"abcXYZ\0\x08\x0e\x1b!",
        *"\x84\xa1\xe0\u1681\u200b\u2027\u2030\u205e\u3001😀\ud800",
    ]

    def run(alphabet, longest):
        length = rng.integers(1, rng.choice([3, 10, 20, longest], p=[0.5, 0.3, 0.19, 0.01]) + 1)
        return "".join(alphabet[i] for i in rng.integers(0, len(alphabet), length))

    def text(pieces):
        runs = (run(letters, 1500) + run(SPACES, 700) for _ in range(pieces))
        return "".join(runs)[rng.integers(0, 4) : -rng.integers(0, 4) or None]

    return [text(rng.choice([0, 1, 3, 5, 6, 40, 400])) for _ in range(count)]
