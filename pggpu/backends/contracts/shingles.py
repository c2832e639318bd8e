"""Shingles: 64-bit hashes of the runs of words or characters in UTF-8 texts.

A text is cut into *units*. A word is what `str.split` gives. A character starts at a text's first
byte, and at every other that is not 10xxxxxx. So any bytes are a text, valid or not.

Let R(key, counter) be SplitMix64's output. Cut a unit into little-endian chunks c₀, c₁, ... of
eight bytes, the last padded with zeros. Its hash u is its length + Σ R(cᵢ, i). A run of `width`
units has the hash R(h, 0), where h starts at 0 and becomes h × FACTOR + u for each unit. A text
with fewer units, but some, is one run. Saved files hold these hashes, so they must never change.
"""

from typing import NamedTuple, Protocol

from pggpu.support.arrays import Bytes, Keys, Offsets, Totals, Vertices, Words
from pggpu.support.ragged import Texts

FACTOR = 0xD1342543DE82EF95
MOST_WIDTH = 64
LENGTH_BITS = 8  # of an entry of `Folding`


class Grams(NamedTuple):
    width: int  # from 1 to MOST_WIDTH
    of_chars: bool


class HashSets(NamedTuple):
    """Sets of int64 hashes laid end to end, each sorted and free of repeats."""

    offsets: Offsets
    hashes: Totals

    def sizes(self) -> Totals:
        return self.offsets[1:] - self.offsets[:-1]


class Signer(NamedTuple):
    """The shape and key of bbit.py's registers, and the key of minhash.py's witnesses."""

    words: int
    bits: int
    key: int
    witness_key: int


class Signatures(NamedTuple):
    """A row of each for every text."""

    table: Words
    witnesses: Keys
    digests: Keys  # the sum of all its shingles' witness hashes, repeats included


class Folding(NamedTuple):
    """What takes the place of each code point below the number of `entries`."""

    entries: Words  # a start in `pool`, above a length. 0 keeps the character as it is
    pool: Bytes


class Shingles(Protocol):
    """On a GPU, the texts' bytes are an array of their own, and so are aligned."""

    def batch_bytes(self) -> int:
        """Return how much text at a time keeps this device busy."""

    def hash_sets(self, texts: Texts, grams: Grams) -> HashSets:
        """Return each text's shingles."""

    def sign(self, texts: Texts, grams: Grams, signer: Signer) -> Signatures:
        """Sketch the shingles without listing them. The result is that for the same sets of
        integer labels, which graph/label_hashes.py turns into what a sketch hashes."""

    def fold(self, texts: Texts, folding: Folding) -> Texts:
        """Replace characters. A first byte that lacks its followers stays, and stray ones go."""

    def count_shared(self, sets: HashSets, us: Vertices, vs: Vertices) -> Totals:
        """Return |set u ∩ set v| for each pair."""
