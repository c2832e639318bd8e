"""Sizes of memory: how much the host has, and how to say an amount."""

import os
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def format_bytes(nbytes: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if nbytes < 1024:
            return f"{nbytes:.4g} {unit}"
        nbytes /= 1024
    return f"{nbytes:.4g} TiB"


def host_memory() -> float:
    """Physical memory, or the container's limit where that is less; infinite where unknown."""
    limit = float("inf")
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ValueError, OSError):
        limit = min(limit, int(_CONTAINER_LIMIT.read_text()))
    return limit


def require(nbytes: int, capacity: float, purpose: str, device: str) -> None:
    if nbytes > capacity:
        raise MemoryError(
            f"{purpose} needs {format_bytes(nbytes)} of memory, "
            f"but {device} has {format_bytes(capacity)}"
        )
