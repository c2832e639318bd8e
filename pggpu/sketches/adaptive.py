"""Sketches sized by degree: sparse filters that fold, stored compressed.

A bijective hash maps the vertices to H = ⌈log₂ n⌉ bits. A row keeps the first p bits of each of its
members' hashes: a one-hash filter of 2^p cells. Two rows are compared at the smaller p, by counting
the pairs of members that share a cell and taking off the number expected by chance. Where both rows
keep all H bits, the answer is exact.

The cells are stored sorted, in Elias-Fano code, which takes about 2 + log₂(2^p / d) bits for each
of d members. At 8 bits a member that is 64 cells a member where a plain filter has 8, and the
variance is an eighth.

With b bits a member, row u starts at bit b·indptr[u] + (2b − 1)·u of one string, so no offsets are
stored. It holds each value's `low` last bits, and then a stretch in which value number i sets bit
i + (value >> low). `_shape` in backends/cpu/adaptive.py derives `low` and p from d.
"""

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.scoring import Request
from pggpu.graph.rows import members_of
from pggpu.similarities.measures import clamped, scaled
from pggpu.sketches.rows import SketchedRows, Weigher, collision_margin
from pggpu.sketches.settings import Settings, bytes_for
from pggpu.support.arrays import Array, Scores, Vertices, Words
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key, permute, unpermute

_MOST_ROWS = 1 << 30  # the hashes serve as vertex numbers while they are sorted
_ROUNDING = 1e-9


class AdaptiveRows(SketchedRows):
    compares_in_bulk = True

    def __init__(self, backend: Backend, csr: Csr, settings: Settings, table: Words | None) -> None:
        self.backend, self.csr, self.settings = backend, csr, settings
        self.table = self._build() if table is None else table

    @property
    def _hash_bits(self) -> int:
        return max(self.csr.num_rows - 1, 1).bit_length()

    @property
    def _key(self) -> int:
        return derive_key(self.settings.seed, "adaptive")

    def _sorted_hashes(self) -> Array:
        """Sort every row by building the CSR of the hashed graph, and read its rows back."""
        backend, csr = self.backend, self.csr
        if csr.num_rows > _MOST_ROWS:
            raise ValueError(f"an adaptive sketch takes at most {_MOST_ROWS:,} vertices")
        hashes = permute(backend.xp.arange(csr.num_rows), self._key, self._hash_bits)
        arcs = hashes[backend.csr.arc_sources(csr)], hashes[csr.indices]
        hashed, _ = backend.csr.build(*arcs, None, 1 << self._hash_bits, False, "max")
        return members_of(backend, hashed, hashes)[1]

    def _build(self) -> Words:
        bits, nbytes = self.settings.size, bytes_for(self.csr, self.settings)
        self.backend.require_memory(nbytes, f"an adaptive sketch of size {bits}")
        hashes = Csr(self.csr.indptr, self._sorted_hashes())
        return self.backend.adaptive.build(hashes, bits, self._hash_bits, nbytes // 4)

    def _match(self, us: Array, vs: Array, weights: Array | None = None) -> tuple[Array, Array]:
        """Return the matches, and the chance that two different vertices share a cell."""
        rows, hash_bits = self.csr._replace(weights=weights), self._hash_bits
        matches, precisions = self.backend.adaptive.count_matches(
            self.table, rows, self.settings.size, hash_bits, us, vs
        )
        chance = ((1 << (hash_bits - precisions)) - 1) / (2**hash_bits - 1)
        return matches, self.backend.xp.minimum(chance, 0.999)  # one cell tells nothing

    def _estimate(self, us: Vertices, vs: Vertices, request: Request) -> list[Scores]:
        xp, (matches, chance) = self.backend.xp, self._match(*self.shorter_first(us, vs))
        a, b = (self.set_sizes[end].astype(np.float64) for end in (us, vs))
        estimate, most = (matches - a * b * chance) / (1 - chance), xp.minimum(a, b)
        if request.scale == "raw":
            return [estimate]
        bounds: tuple[Scores, ...] = ()
        if request.z is not None:
            (common,) = clamped(xp, estimate, (), most)
            # Two common members that collide match twice.
            variance = (a * b + common * common) * chance / (1 - chance)
            step = (chance > 0) * (1 + common * common / xp.maximum(a * b, 1))
            margin = collision_margin(variance, step, request.z) + _ROUNDING
            # Counts are whole.
            bounds = xp.ceil(estimate - margin), xp.minimum(xp.floor(estimate + margin), matches)
        scores = [
            scaled(xp, request.scale, part, a, b) for part in clamped(xp, estimate, bounds, most)
        ]
        return [scores[0], *scores[:0:-1]] if request.scale == "union" else scores

    def score_pairs(self, us: Vertices, vs: Vertices, request: Request) -> Scores:
        results = self.backend.xp.empty((1 if request.z is None else 3, len(us)), np.float64)

        def score_pairs(batch: slice) -> None:
            for part, scores in enumerate(self._estimate(us[batch], vs[batch], request)):
                results[part, batch] = scores

        self.backend.in_batches(score_pairs, len(us), bulk=True)
        return results

    def overlap_variance(self, a: Scores, b: Scores) -> Scores:
        return b / (a * a * 2.0 ** (self.settings.size - 3))

    def weigher(self, weights: Array) -> Weigher:
        """Count each match as the weight of the shorter row's member."""
        xp = self.backend.xp
        by_hash = weights[unpermute(self._sorted_hashes(), self._key, self._hash_bits)]
        sums, (squares, heaviest) = self.row_sums(weights), self.weight_bounds(weights)

        def weigh(us: Array, vs: Array, z: float) -> tuple[Array, Array]:
            us, vs = self.shorter_first(us, vs)
            matches, chance = self._match(us, vs, by_hash)
            others = self.set_sizes[vs]
            estimate = (matches - sums[us] * others * chance) / (1 - chance)
            variance = (squares[us] * others + xp.minimum(matches, sums[us]) ** 2) * chance
            margin = collision_margin(variance / (1 - chance), (chance > 0) * heaviest[us], z)
            return estimate, margin

        return weigh

    @property
    def is_exact(self) -> bool:
        rows = self.backend.xp.flatnonzero(self.set_sizes).astype(np.int32)
        return not bool(self._match(rows, rows)[1].any())
