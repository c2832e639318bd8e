"""Compiled kernels on disk.

numba's own cache misses changes to a helper in another file, runs damaged machine code, and ignores
a folder that it cannot write. Here each variant of a kernel is one file, which is named by all that
was compiled into it and starts with a checksum. There is no index for two processes to race on.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import llvmlite
import numba
import numpy as np
from llvmlite import binding

_PACKAGE = Path(__file__).parents[3]
# Kernels compile in helpers, constants and records from these. A test keeps them to it.
SOURCES = ("backends/cpu/**/*.py", "backends/contracts/*.py", "backends/*.py", "support/*.py")
_SETTINGS = (  # of numba, which change the code
    *("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE"),
    *("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "DISABLE_INTEL_SVML"),
)
_CHECKSUM_BYTES = 32


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


@cache
def target_features() -> str:
    """Return LLVM's list of what the code is compiled for, which is not always this processor."""
    if (chosen := getattr(numba.config, "CPU_FEATURES", None)) is not None:
        return str(chosen)
    with suppress(RuntimeError):
        return str(binding.get_host_cpu_features().flatten())
    return ""


def _source_digest() -> str:
    paths = [path for pattern in SOURCES for path in sorted(_PACKAGE.glob(pattern))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


SOURCE_DIGEST = _source_digest()


@cache
def toolchain_digest() -> str:
    versions = sys.implementation.cache_tag, *(m.__version__ for m in (numba, llvmlite, np))
    settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS]
    processor = getattr(numba.config, "CPU_NAME", None) or binding.get_host_cpu_name()
    machine = binding.get_process_triple(), getattr(sys, "abiflags", ""), processor
    return _digest(versions, settings, machine, target_features())


def _candidates() -> Iterator[Path]:
    own = f"pggpu_{_digest(str(_PACKAGE))}"  # two installs would delete each other's files
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR, own)
    yield _PACKAGE / "backends" / "cpu" / "__pycache__"
    users = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    if os.path.isabs(users := os.path.expanduser(users)):  # or it would be the current folder
        yield Path(users, "numba", own)


@cache
def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def cache_folder() -> Path | None:
    """Return where new kernels go, if anywhere. The read-only folders before it are used too."""
    return next(filter(_is_writable, _candidates()), None)


def _file_name(kernel: str, variant: object) -> str:
    return f"{SOURCE_DIGEST}-{kernel}-{_digest(variant, toolchain_digest())}.nbc"


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _log(event: str, path: Path) -> None:
    if getattr(numba.config, "DEBUG_CACHE", False):
        print(f"[cache] data {event} {str(path)!r}")


def load(kernel: str, variant: object) -> bytes | None:
    name = _file_name(kernel, variant)
    for folder in _candidates():
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[:_CHECKSUM_BYTES] == _checksum(name, code := stored[_CHECKSUM_BYTES:]):
                _log("loaded from", folder / name)
                return code
        if _is_writable(folder):
            break
    return None


def save(kernel: str, variant: object, code: bytes) -> None:
    """Replace the file in one step, and clear out those of other versions of the source."""
    if (folder := cache_folder()) is None:
        return
    name = _file_name(kernel, variant)
    part = folder / f"{SOURCE_DIGEST}-{os.urandom(8).hex()}.part"
    try:
        part.write_bytes(_checksum(name, code) + code)
        part.replace(folder / name)
    finally:
        part.unlink(missing_ok=True)
    _log("saved to", folder / name)
    for path in (*folder.glob("*.nb[ic]"), *folder.glob("*.part")):
        if not path.name.startswith(SOURCE_DIGEST):
            path.unlink(missing_ok=True)
