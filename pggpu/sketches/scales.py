"""Turning counts of common neighbours into scores with array arithmetic, as kernels do too."""

from typing import Any

from pggpu.support.arrays import Array, Scores


def scaled(xp: Any, scale: str, common: Array, a: Scores, b: Scores) -> Scores:
    """Apply one of the contract's SCALES for sizes a and b. A ratio is 0 where its divisor is."""
    if scale in ("raw", "sum"):
        return common
    if scale == "union":
        return a + b - common
    if scale == "jaccard":
        return common / xp.maximum(a + b - common, 1.0)
    if scale == "sorensen":
        return common / xp.maximum((a + b) / 2, 1.0)
    return common / xp.maximum(xp.minimum(a, b) if scale == "overlap" else xp.sqrt(a * b), 1.0)


def clamped(xp: Any, value: Scores, bounds: tuple[Scores, ...], most: Scores) -> list[Scores]:
    """Return an estimate and any bounds, which then hold it, all within 0..most."""
    parts = (
        [value, xp.minimum(bounds[0], value), xp.maximum(bounds[1], value)] if bounds else [value]
    )
    return [xp.minimum(xp.maximum(part, 0.0), most) for part in parts]
