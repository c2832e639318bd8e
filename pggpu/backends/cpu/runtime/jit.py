"""How CPU kernels are compiled and cached.

Kernels release the GIL and run without numba's runtime, so they cannot allocate and never count
references: the caller passes every array, scratch space included.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _source_digest() -> str:
    """Kernels compile in the constants and records of the contracts too."""
    backends = Path(__file__).parents[2]
    sources = [*sorted(backends.glob("cpu/**/*.py")), *sorted(backends.glob("contracts/*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


_DIGEST = _source_digest()


class _NamedByDigest(caching.CompileResultCacheImpl):
    """numba notices changes to a kernel's own file only; its helpers live in others."""

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{_DIGEST}-{super().get_filename_base(fullname, abiflags)}"


class _Cache(caching.FunctionCache):
    """A cache that can only save time: whatever goes wrong with it, the kernel is compiled."""

    _impl_class = _NamedByDigest

    def load_overload(self, signature: Any, context: Any) -> Any:
        # The base class first imports all of numba's library and SciPy's BLAS, which takes
        # longer than most jobs. Kernels without the runtime link to none of it.
        with suppress(Exception):
            return self._load_overload(signature, context)
        with suppress(OSError):
            self.flush()  # a damaged index would stop the next save too
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):
            for path in Path(self.cache_path).glob("*.nb[ic]"):
                if not path.name.startswith(_DIGEST):
                    path.unlink(missing_ok=True)
        with suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and cache it on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is writable
        compiled._cache = _Cache(function)
    return compiled


def inline(function: Function) -> Function:
    """Compile a helper that only kernels call."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def view(function: Function) -> Function:
    """Like `inline`, for a helper that returns a slice, which numba allows only once pasted in."""
    return numba.njit(inline="always", **_OPTIONS)(function)
