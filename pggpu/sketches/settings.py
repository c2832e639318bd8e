"""What decides a sketch, from a caller's options, and the memory that it then takes."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from pggpu.support import checks
from pggpu.support.ragged import Csr

ESTIMATORS = ("union", "and")
DEFAULT_BUDGET, DEFAULT_CUTOFF = 0.25, 32
ROW_SETTINGS = ("kind", "size", "seed", "hashes", "estimator", "bits", "cutoff")  # to be compared
_MOST_HASHES = 16


@dataclass(frozen=True)
class Settings:
    """All that decides a sketch's contents and answers, besides the graph."""

    kind: str
    size: int  # see SIZES
    hashes: int = 1  # bits that a member sets in a Bloom filter
    estimator: str = "union"
    seed: int = 0
    bits: int = 8  # of a bbit register
    cutoff: int = 0  # in a hybrid, only vertices of higher degree have rows
    inner: str = "bbit"  # and those are of this kind
    by_position: bool = False  # format version 1 hashed a vertex's position, and not its label
    bipartite: bool = False  # the members are of another kind than the vertices


class Sizes(NamedTuple):
    meaning: str
    step: int
    smallest: int
    largest: int
    bits: int  # that a unit of size takes in a row


SIZES = {
    "bloom": Sizes("a Bloom filter's size is its bits", 32, 32, 1 << 24, 1),
    "khash": Sizes("a khash sketch's size is its hashes", 1, 1, 1 << 19, 32),
    "onehash": Sizes("a onehash sketch's size is its hashes", 1, 1, 1 << 19, 32),
    "adaptive": Sizes("an adaptive sketch's size is its bits a neighbour", 1, 2, 40, 0),
    "bbit": Sizes("a bbit sketch's size is its registers", 4, 4, 1 << 16, 8),
    "exact": Sizes("an exact sketch has no rows", 1, 0, 0, 0),
    "hybrid": Sizes("a hybrid sketch's size is the bytes of a row", 4, 4, 1 << 16, 8),
}
KINDS = ("hybrid", "bbit", "bloom", "khash", "onehash", "adaptive")
STANDALONE_KINDS = ("bbit", "bloom", "khash", "onehash")  # which need no graph, and merge by rows
DEFAULT_SIZES = {"bbit": 128, "bloom": 1024, "khash": 32, "onehash": 32}  # 128 bytes a vertex
ROW_KINDS = ("bbit", "bloom")  # that a hybrid's rows may be


def check_error(error: float | None, size: int | None) -> float | None:
    if error is None:
        return None
    if size is not None:
        raise ValueError("give a size or an error, not both")
    return checks.positive("error", error, below=1)


def rows_of_length(kind: str, nbytes: int, seed: int) -> Settings:
    """Return the settings of one of the ROW_KINDS whose rows take `nbytes`."""
    return Settings(kind, 8 * nbytes // SIZES[kind].bits, seed=seed)


def make_settings(kind: str, size: int | None, **options: Any) -> Settings:
    """Validate the options. A `size` of None becomes the smallest, for the caller to replace."""
    sizes = SIZES[kind := checks.one_of("sketch kind", kind, SIZES)]
    size = sizes.smallest if size is None else size
    size = checks.integer("size", size, min(sizes.smallest, 1), sizes.largest)
    if size % sizes.step:
        raise ValueError(f"{sizes.meaning}, a multiple of {sizes.step}, not {size}")
    given = Settings(kind, checks.integer("size", size, sizes.smallest, sizes.largest), **options)
    settings = replace(
        given,
        hashes=checks.integer("hashes", given.hashes, 1, _MOST_HASHES),
        seed=checks.seed(given.seed),
        bits=checks.integer("bits", given.bits, 1),
        cutoff=checks.integer("cutoff", given.cutoff, 0, 2**31 - 1),
    )
    checks.flag("by_position", settings.by_position)
    checks.flag("bipartite", settings.bipartite)
    checks.one_of("estimator", settings.estimator, ESTIMATORS)
    checks.one_of("kind of row", settings.inner, ROW_KINDS)
    if settings.bits not in (8, 16):
        raise ValueError(f"a register has 8 or 16 bits, not {settings.bits}")
    if kind != "bloom" and (settings.hashes, settings.estimator) != (1, "union"):
        raise ValueError(f"hashes and estimator apply to Bloom filters, not to {kind}")
    if kind != "bbit" and settings.bits != 8:
        raise ValueError(f"bits applies to bbit sketches, not to {kind}")
    if kind != "hybrid" and settings.cutoff:
        raise ValueError(f"cutoff applies to hybrid sketches, not to {kind}")
    return settings


def choose_settings(
    csr: Csr, kind: str, budget: float, size: int | None, **options: Any
) -> Settings:
    """Validate the options and, without a `size`, take the largest that `budget` pays for."""
    settings, budget = make_settings(kind, size, **options), checks.positive("budget", budget)
    return settings if size is not None or kind == "exact" else within_budget(csr, settings, budget)


def row_words(settings: Settings) -> int:
    return settings.size * _unit_bits(settings) // 32


def _unit_bits(settings: Settings) -> int:
    return settings.bits if settings.kind == "bbit" else SIZES[settings.kind].bits


def _count_rows(csr: Csr, settings: Settings) -> int:
    is_partial = settings.kind == "hybrid"
    return int((csr.row_sizes() > settings.cutoff).sum()) if is_partial else csr.num_rows


def directory_bytes(csr: Csr) -> int:
    """A hybrid takes two bits a vertex to tell which have rows."""
    return 8 * -(-csr.num_rows // 32)


def bytes_for(csr: Csr, settings: Settings) -> int:
    if settings.kind == "adaptive":
        # The CSR takes 32 bits an arc and 64 a row. A bit less for each row pays for the rounding.
        return 4 * -(-(settings.size * csr.num_arcs + (2 * settings.size - 1) * csr.num_rows) // 32)
    return 4 * _count_rows(csr, settings) * row_words(settings)


def budget_bytes(csr: Csr, budget: float) -> float:
    return budget * (csr.indptr.nbytes + csr.indices.nbytes)


def whole_loads(nbytes: float) -> int:
    """Long rows give up a little size to be whole 128-bit loads, or whole cache lines."""
    return int(nbytes) - int(nbytes) % (64 if nbytes >= 256 else 16 if nbytes >= 64 else 4)


def within_budget(csr: Csr, settings: Settings, budget: float) -> Settings:
    """Return the largest size within `budget`, or the smallest if none is."""
    sizes, nbytes = SIZES[settings.kind], budget_bytes(csr, budget)
    if settings.kind == "adaptive":
        size = 32 * budget
    else:
        nbytes -= directory_bytes(csr) * (settings.kind == "hybrid")
        each = min(max(nbytes, 0) / max(_count_rows(csr, settings), 1), 2.0**40)
        size = 8 * (each if sizes.bits == 32 else whole_loads(each)) / _unit_bits(settings)
    size = int(min(max(size, sizes.smallest), sizes.largest))
    return replace(settings, size=size - size % sizes.step)
