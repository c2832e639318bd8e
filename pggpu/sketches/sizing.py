"""The size at which a sketch meets an error: by theory for one pair, or by measuring a graph."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pggpu.sketches.bloom import bloom_variance
from pggpu.sketches.measuring import EdgeSample, Measured
from pggpu.sketches.rows import SketchedRows, collision_margin
from pggpu.sketches.settings import KINDS, SIZES, Settings, bytes_for
from pggpu.support import checks
from pggpu.support.estimate import normal_quantile

_OVERSHOOT = 1.1  # aim a little high, so that one further try usually suffices
_MOST_GROWTH = 8


def sketch_size(
    kind: str, error: float, *, confidence: float = 0.95, degree: int | None = None
) -> int:
    """Return the `size` at which a sketch has a pair's Jaccard similarity within ±`error`.

    This comes from theory and needs no graph. The `error` of `sketch` is another thing: a mean
    over the edges, which it measures.

    Parameters
    ----------
    kind : {"bbit", "hybrid", "bloom", "khash", "onehash", "adaptive"}
        The kind of sketch. A hybrid is sized as if its rows were bbit's.
    error : float
        The absolute error to stay within, above 0 and below 1.
    confidence : float
        The chance that one pair is within it.
    degree : int, optional
        The degree of the pair's vertices. "bloom" and "adaptive" need it, and it caps the size of
        "onehash".

    Returns
    -------
    int
        A `size` to pass to `sketch`, in the kind's own unit.

    Examples
    --------
    >>> pg.sketch_size("bbit", 0.05)
    740
    >>> pg.sketch_size("bloom", 0.05, degree=100)
    8320
    """
    sizes = SIZES[kind := checks.one_of("sketch kind", kind, KINDS)]
    error, z = checks.positive("error", error, below=1), normal_quantile(confidence)
    if kind not in ("bloom", "adaptive"):
        size = math.ceil(min(math.log(2 / (1 - confidence)) / 2 / error / error, 2**62))
        size += -size % sizes.step
        if kind == "onehash" and degree is not None:
            size = min(size, checks.integer("degree", degree, 1))
        if size > sizes.largest:
            raise ValueError(f"no {kind} sketch reaches an error of {error:g}")
        return size
    if degree is None:
        raise ValueError(f"the size of a {kind} sketch depends on the degree: pass degree")

    degree = checks.integer("degree", degree, 1)
    common = np.linspace(0, degree, 33)
    slope = 2 * degree / (2 * degree - common) ** 2  # of Jaccard against the common count
    size = sizes.smallest
    while size <= sizes.largest:
        if kind == "bloom":
            variance = bloom_variance(np, degree, degree, common, size, 1)
        else:  # the code leaves at least 2^(size - 3) cells for each member
            variance = (degree**2 + common**2) / (degree * 2.0 ** (size - 3))
        # Where even one collision is unlikely, only the allowance for the expected ones is left.
        likely = variance > (1 - confidence) / 2
        if (np.where(likely, collision_margin(variance, 1, z), variance) * slope).max() <= error:
            return size
        size += 32 * (size // 512 + 1) if kind == "bloom" else 1
    raise ValueError(f"no {kind} sketch reaches an error of {error:g} at degree {degree:,}")


def size_by_measuring(
    build: Callable[[Settings], SketchedRows], settings: Settings, sample: EdgeSample, goal: float
) -> tuple[SketchedRows, Measured]:
    """Grow a sketch from its smallest size until its mean error on the sample is within `goal`."""
    sizes = SIZES[settings.kind]
    while True:
        measured = sample.measure(rows := build(settings))
        if measured.is_within(goal):
            return rows, measured
        del rows
        # An error falls as the root of a row's length, and halves with two more bits a neighbour.
        growth = _OVERSHOOT * min(measured.at_most / goal, 1e100) ** 2
        if settings.kind == "adaptive":
            needed = settings.size + math.ceil(math.log2(growth))
        else:
            needed = _rounded_up(settings, settings.size * growth)
        if settings.size == sizes.largest:
            raise ValueError(
                f"for an error of {goal:g}, a {settings.kind} sketch of this graph needs a size of "
                f'about {needed:,}, but the largest is {sizes.largest:,}; kind="auto" can meet it'
            )
        step = min(needed, _rounded_up(settings, settings.size * _MOST_GROWTH), sizes.largest)
        settings = replace(settings, size=step)
        purpose = f"for an error of {goal:g}, a {settings.kind} sketch of size at least {step:,}"
        sample.backend.require_memory(bytes_for(sample.csr, settings), purpose)


def _rounded_up(settings: Settings, size: float) -> int:
    """Long rows come out as whole cache lines."""
    step = SIZES[settings.kind].step
    step *= 16 if size > 64 * step else 1
    return math.ceil(size / step) * step
