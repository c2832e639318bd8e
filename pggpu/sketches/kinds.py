"""The kinds of sketch, and their settings from a caller's options."""

from pggpu.backends import Backend
from pggpu.sketches.adaptive import AdaptiveRows
from pggpu.sketches.bloom import ESTIMATORS, BloomRows
from pggpu.sketches.minhash import KHashRows, OneHashRows
from pggpu.sketches.rows import Settings, SketchedRows
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

KINDS: dict[str, type[SketchedRows]] = {
    "bloom": BloomRows,
    "khash": KHashRows,
    "onehash": OneHashRows,
    "adaptive": AdaptiveRows,
}
_MOST_HASHES = 16


def choose_settings(
    csr: Csr, kind: str, budget: float, size: int | None, hashes: int, estimator: str, seed: int
) -> Settings:
    """Validate the options and, without a `size`, take the largest that `budget` pays for."""
    rows = KINDS[checks.one_of("sketch kind", kind, KINDS)]
    budget = checks.positive("budget", budget)
    size = rows.size_for(csr, budget) if size is None else size
    size = checks.integer("size", size, rows.smallest_size, rows.largest_size)
    if size % rows.size_per_word:
        raise ValueError(f"a Bloom filter's size is its bits, a multiple of 32, not {size}")
    hashes = checks.integer("hashes", hashes, 1, _MOST_HASHES)
    checks.one_of("estimator", estimator, ESTIMATORS)
    if kind != "bloom" and (hashes != 1 or estimator != "union"):
        raise ValueError(f"hashes and estimator apply to Bloom filters; {kind} takes only size")
    return Settings(kind, size, hashes, estimator, checks.seed(seed))


def sketch_rows(
    backend: Backend, csr: Csr, settings: Settings, table: Array | None = None
) -> SketchedRows:
    return KINDS[settings.kind](backend, csr, settings, table)
