"""How CPU kernels are compiled and cached.

Kernels release the GIL and run without numba's runtime, so they cannot allocate and never count
references: the caller passes every array, scratch space included.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from pggpu.backends.cpu.runtime import cache

try:
    from pggpu.backends.cpu.runtime import hooks
except (ImportError, AttributeError, TypeError):
    hooks = None  # type: ignore[assignment]

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
_OPTIONS |= hooks.OPTIONS if hooks else {}


@contextmanager
def on_first_compile(listener: Callable[[], Any]) -> Iterator[None]:
    """Call `listener` once, if the block needs a kernel that is not cached."""
    listeners = hooks.listeners if hooks else []
    listeners.append(listener)
    try:
        yield
    finally:
        with suppress(ValueError):
            listeners.remove(listener)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and cache it on disk."""
    if not str(function.__module__).startswith("pggpu."):  # the cache knows only our source
        return numba.njit(**_OPTIONS)(function)
    if hooks:
        hooks.plug_in_cache(compiled := numba.njit(**_OPTIONS)(function), function)
        return compiled
    # numba names its files after the function, so this keeps even its own cache from going stale.
    function.__qualname__ += f"_{cache.SOURCE_DIGEST}_{cache.toolchain_digest()}"
    with suppress(RuntimeError):  # no folder is writable
        return numba.njit(cache=True, **_OPTIONS)(function)
    return numba.njit(**_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Compile a helper that only kernels call. `njit` would do so again for each constant."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def view(function: Function) -> Function:
    """Like `inline`, for a helper that returns a slice, which numba allows only once pasted in."""
    return numba.njit(inline="always", **_OPTIONS)(function)
