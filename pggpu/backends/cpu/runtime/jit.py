"""How CPU kernels are compiled and cached.

Kernels release the GIL and run without numba's runtime, so they cannot allocate and never count
references: the caller passes every array, scratch space included.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, codegen, compiler
from numba.extending import register_jitable

from pggpu.support import progress

Function = TypeVar("Function", bound=Callable[..., Any])


# numba optimises each function, and then its whole module twice; a helper again in every caller.
# Leaving out the repeats saves about a sixth of the compiling. Should numba rename these,
# the repeats come back, and nothing breaks.
class _KernelCode(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        pass


class _HelperCode(_KernelCode):
    def _optimize_final_module(self) -> None:
        pass


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        kind = _HelperCode if self.state.flags.no_cpython_wrapper else _KernelCode
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        while _listeners:
            _listeners.pop()()
        with progress.aside("compiling, on the first run only"):
            return super().compile_extra(function)


_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": _Compiler,
}
_listeners: list[Callable[[], Any]] = []


@contextmanager
def on_first_compile(listener: Callable[[], Any]) -> Iterator[None]:
    """Call `listener` once, if the block needs a kernel that is not cached."""
    _listeners.append(listener)
    try:
        yield
    finally:
        with suppress(ValueError):
            _listeners.remove(listener)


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
            found = self._load_overload(signature, context)
            # Two processes that save at once can leave one's code under the other's signature.
            return found if found and found.signature.args == signature else None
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


def cache_folder() -> Path | None:
    """Where kernels are cached: in this folder and those below it. None if none is writable."""
    with suppress(RuntimeError):
        own = Path(_Cache(cache_folder).cache_path)
        return own.parents[1] if own.name == "__pycache__" else own.parent
    return None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and cache it on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is writable
        compiled._cache = _Cache(function)
    return compiled


def inline(function: Function) -> Function:
    """Compile a helper that only kernels call. `njit` would do so again for each constant."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def view(function: Function) -> Function:
    """Like `inline`, for a helper that returns a slice, which numba allows only once pasted in."""
    return numba.njit(inline="always", **_OPTIONS)(function)
