"""How much memory is left to us, whoever allocates it: CuPy's pool, RMM's, PyTorch's or none."""

from typing import Any

_SHRINK = 0.7  # from one size that is tried to the next


def available_bytes(cupy: Any) -> int:
    free, total = cupy.cuda.runtime.memGetInfo()
    if (pool := _own_pool(cupy)) is None:
        return _largest_spare(cupy, free, total) or cupy.cuda.runtime.memGetInfo()[0]
    free, limit = free + pool.free_bytes(), pool.get_limit()
    return int(min(free, limit - pool.used_bytes()) if limit else free)


def release_spare(cupy: Any) -> None:
    """CuPy's pool would cut small arrays from its large spare blocks, and leave no large gap."""
    if (pool := _own_pool(cupy)) is not None:
        pool.free_all_blocks()


def _own_pool(cupy: Any) -> Any:
    pool = getattr(cupy.cuda.get_allocator(), "__self__", None)
    return pool if isinstance(pool, cupy.cuda.MemoryPool) else None


def _largest_spare(cupy: Any, free: int, total: int) -> int:
    """Another library's pool hides its free memory from the driver, and can only be tried.

    Every size tried is more than the driver has, so that the pool does not grow for it. A failure
    may make it give memory back, which is why the caller then asks the driver again.
    """
    size = total
    while (size := int(size * _SHRINK)) > max(free, total >> 8):
        try:
            cupy.cuda.alloc(size)
        except (MemoryError, RuntimeError):  # PyTorch raises the second
            free = cupy.cuda.runtime.memGetInfo()[0]
        else:
            return size
    return 0
