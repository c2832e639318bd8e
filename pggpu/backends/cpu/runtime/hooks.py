"""All that we use of numba's private side: a leaner compiler, and the plug for our own cache.

Importing this fails if numba has changed those, and jit.py then makes do with the public ones.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import codegen, compiler, cpu, serialize

from pggpu.backends.cpu.runtime import cache
from pggpu.support import progress

listeners: list[Callable[[], Any]] = []  # each is called once, when a kernel has to be compiled

for _owner, _names in (
    (cpu.CPUTargetOptions, ("_nrt", "no_cfunc_wrapper")),
    (compiler.Compiler, ("compile_extra",)),
    (compiler.CompileResult, ("_reduce", "_rebuild")),
    (serialize, ("dumps",)),
    (numba.njit(lambda: None)._cache, ("load_overload", "save_overload")),
):
    for _name in _names:
        getattr(_owner, _name)


# numba optimises each function, and then its whole module twice; a helper again in every caller.
# Leaving out the repeats saves about a sixth of the compiling. Should numba rename these,
# the repeats come back, and nothing breaks.
class _KernelCode(codegen.JITCodeLibrary):
    def _optimize_functions(self, *module: Any) -> None:
        pass


class _HelperCode(_KernelCode):
    def _optimize_final_module(self, *_: Any) -> None:
        pass


class _Compiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any], *more: Any, **options: Any) -> Any:
        with suppress(AttributeError, TypeError):  # numba then makes its usual library
            kind = _HelperCode if self.state.flags.no_cpython_wrapper else _KernelCode
            library = kind(self.state.targetctx.codegen(), function.__qualname__)
            library.enable_object_caching()
            self.state.library = library
        while listeners:
            listeners.pop()()
        with progress.aside("compiling, on the first run only"):
            return super().compile_extra(function, *more, **options)


OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True, "pipeline_class": _Compiler}


class _Cache:
    """It can only save time: whatever goes wrong with it, the kernel is compiled."""

    def __init__(self, function: Callable[..., Any]) -> None:
        module = function.__module__.removeprefix("pggpu.backends.cpu.")
        self._kernel = f"{module}.{function.__name__}"

    @property
    def cache_path(self) -> str:
        return str(cache.cache_folder())

    def load_overload(self, signature: Any, context: Any, *_: Any) -> Any:
        # numba's own first imports all of its library and SciPy's BLAS, which takes longer than
        # most jobs. Kernels without the runtime link to none of it.
        with suppress(Exception):
            if code := cache.load(self._kernel, signature):
                found = compiler.CompileResult._rebuild(context, *pickle.loads(code))
                return found if found.signature.args == signature else None
        return None

    def save_overload(self, signature: Any, compiled: Any, *_: Any) -> None:
        with suppress(Exception):
            if not compiled.library.has_dynamic_globals:  # addresses, of this process alone
                cache.save(self._kernel, signature, serialize.dumps(compiled._reduce()))


def plug_in_cache(compiled: Any, function: Callable[..., Any]) -> None:
    compiled._cache = _Cache(function)
