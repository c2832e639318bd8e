"""The one place where kernels are compiled and launched, with every argument checked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, cast

from pggpu.backends.cuda.runtime import sources
from pggpu.backends.cuda.runtime.arguments import Check, Checks
from pggpu.backends.cuda.runtime.library import one_line
from pggpu.errors import DeviceError

WARP = 32
BLOCK = 256  # as in common.cuh
_BLOCKS_PER_PROCESSOR = 32  # several waves even out uneven blocks; kernels stride over the rest


class Launcher:
    def __init__(self, cupy: Any, index: int) -> None:
        self.xp, self.index = cupy, index
        self.launched: set[str] = set()  # lets `pggpu doctor` show that it reached every kernel
        self._modules: dict[str, Any] = {}
        self._functions: dict[str, Any] = {}
        self._checks: dict[str, list[Check]] = {}
        processors = cupy.cuda.runtime.getDeviceProperties(index)["multiProcessorCount"]
        self._most_blocks = _BLOCKS_PER_PROCESSOR * processors
        self.resident_threads = 4 * BLOCK * processors  # by the launch bounds in common.cuh

    @contextmanager
    def as_current(self) -> Iterator[None]:
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def blocks_for(self, threads: int) -> int:
        return min(-(-threads // BLOCK), self._most_blocks)

    def launch(self, kernel: str, threads: int, *arguments: Any) -> None:
        """Start "family.name" on the current stream, with work for `threads` threads."""
        checked = _checked(kernel, self._checks_of(kernel), arguments)
        if threads:  # CuPy would run an empty grid as one block
            self.function(kernel)((self.blocks_for(threads),), (BLOCK,), checked)
            self.launched.add(kernel)

    def bind(self, kernel: str, threads: int, *arguments: Any) -> Callable[..., None]:
        """Check and pack a loop's first arguments once. Return what launches, given the rest."""
        checks, count = self._checks_of(kernel), len(arguments)
        first, later = _checked(kernel, checks[:count], arguments), checks[count:]
        function, grid = self.function(kernel), (self.blocks_for(threads),)

        # A packed record holds only addresses, so its arrays must be kept.
        def launch(*rest: Any, _kept: Any = arguments) -> None:
            checked = first + _checked(kernel, later, rest) if rest or later else first
            if threads:
                function(grid, (BLOCK,), checked)
                self.launched.add(kernel)

        return launch

    def _checks_of(self, kernel: str) -> list[Check]:
        if kernel not in self._checks:
            (family, name), checks = kernel.split("."), Checks(self.xp.ndarray, self.index)
            parameters = sources.signatures(family)[name]
            self._checks[kernel] = [checks.of_argument(kernel, each) for each in parameters]
        return self._checks[kernel]

    def function(self, kernel: str) -> Any:
        """Return CuPy's own kernel, which checks nothing."""
        if kernel not in self._functions:
            self._functions[kernel] = self._load(*kernel.split("."))
        return self._functions[kernel]

    def _load(self, family: str, name: str) -> Any:
        try:
            if family not in self._modules:
                options = {"code": sources.source(family), "options": sources.COMPILE_OPTIONS}
                self._modules[family] = self.xp.RawModule(**options)
            return self._modules[family].get_function(name)
        except MemoryError:
            raise
        except Exception as error:  # of the compiler, the driver, or the search for their libraries
            raise DeviceError(
                f'{family}.cu does not compile for cuda:{self.index}, so use device="cpu" '
                f"({one_line(error)})"
            ) from error


def _checked(kernel: str, checks: list[Check], arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(arguments) != len(checks):
        raise TypeError(f"{kernel} takes {len(checks)} arguments, not {len(arguments)}")
    return tuple([check(argument) for check, argument in zip(checks, arguments, strict=True)])


_current: ContextVar[Launcher] = ContextVar("pggpu_launcher")


class _CurrentLauncher:
    def __getattr__(self, name: str) -> Any:
        if (launcher := _current.get(None)) is None:
            raise AttributeError(f"gpu.{name} exists only inside `with backend.activate()`")
        return getattr(launcher, name)


# The launcher of the GPU that this thread has activated. Like CuPy's current device, it spares
# every primitive an argument, so that one contract fits both backends.
gpu = cast(Launcher, _CurrentLauncher())
