"""Sizes of memory: how much the host has, and how to say an amount."""

import os
from contextlib import suppress
from pathlib import Path

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")
_MAPPED_PAGES = Path("/proc/self/statm")


class GpuMemoryError(MemoryError):
    """A GPU's memory does not suffice, where the host's may."""

    def __str__(self) -> str:
        return (
            f'{super().__str__()} Keep the graph on the host, with device="cpu": count_triangles, '
            'vertex_triangles, similarity and sketch then take device="cuda", and pass it through '
            "the GPU in tiles. Given a file, their commands do so by themselves, "
            "except to estimate triangles."
        )


def format_bytes(nbytes: float) -> str:
    for unit in ("bytes", "KiB", "MiB", "GiB"):
        if nbytes < 1024:
            return f"{nbytes:.4g} {unit}"
        nbytes /= 1024
    return f"{nbytes:.4g} TiB"


def host_memory() -> float:
    """The least of physical memory, a container's limit and what `ulimit -v` leaves."""
    limit = float("inf")
    with suppress(AttributeError, ValueError, OSError):
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    with suppress(ValueError, OSError):
        limit = min(limit, int(_CONTAINER_LIMIT.read_text()))
    with suppress(ImportError, ValueError, OSError):
        import resource

        if (space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            mapped = int(_MAPPED_PAGES.read_text().split()[0]) * resource.getpagesize()
            limit = min(limit, max(space - mapped, 0))
    return limit


def require(nbytes: int, capacity: float, purpose: str, device: str) -> None:
    if nbytes > capacity:
        raise MemoryError(
            f"{purpose} needs {format_bytes(nbytes)} of memory, "
            f"but {device} has {format_bytes(capacity)}"
        )
