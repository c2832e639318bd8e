"""Argument checks shared by the public functions. Each returns the value in its plain type."""

import numbers
import reprlib
from collections.abc import Collection
from typing import Any


def plain(value: Any) -> Any:
    """Return a 0-d array or tensor as a Python number, and anything else as it is."""
    return value.item() if getattr(value, "ndim", None) == 0 else value


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {reprlib.repr(value)}")
    number = int(value)
    if number < low or (high is not None and number > high):
        allowed = f"at least {low:,}" if high is None else f"between {low:,} and {high:,}"
        raise ValueError(f"{name} must be {allowed}, not {number:,}")
    return number


def _real(name: str, value: Any) -> float:
    value = plain(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {reprlib.repr(value)}")
    return float(value)


def not_negative(name: str, value: Any) -> float:
    if not 0 <= _real(name, value) < float("inf"):
        raise ValueError(f"{name} must be at least 0 and finite, not {value}")
    return float(value)


def positive(name: str, value: Any, below: float = float("inf")) -> float:
    if not 0 < _real(name, value) < below:
        limit = "finite" if below == float("inf") else f"below {below:g}"
        raise ValueError(f"{name} must be above 0 and {limit}, not {value}")
    return float(value)


def share(name: str, value: Any) -> float:
    if not 0 < _real(name, value) <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, not {value}")
    return float(value)


def as_listed(choices: Collection[str], value: str) -> str:
    """One kind of sketch has two names, and either stands for the other."""
    other = {"onehash": "bottom_k", "bottom_k": "onehash"}.get(value)
    return other if other is not None and other in choices else value


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or (value := as_listed(choices, value)) not in choices:
        raise ValueError(f"unknown {name} {reprlib.repr(value)}: choose from {', '.join(choices)}")
    return value


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**64 - 1)


def flag(name: str, value: Any) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {reprlib.repr(value)}")
    return bool(value)
