"""Importing CuPy, and saying what is missing where that fails."""

import ctypes
import re
import sys
from functools import cache
from typing import Any

from pggpu.errors import DeviceError

INSTALL = "run pip install '.[cuda13]' in the pggpu checkout, or '.[cuda12]' for a CUDA 12 driver"


@cache
def has_driver() -> bool:
    try:
        ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
    except OSError:
        return False
    return True


def import_cupy() -> Any:
    try:
        import cupy
    except ImportError as error:
        absent = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        cause = "CuPy is not installed" if absent else f"CuPy fails to load ({one_line(error)})"
        driver = "" if has_driver() else "; there is no NVIDIA driver either"
        raise DeviceError(f"{cause}: {INSTALL}{driver}") from error
    if tuple(map(int, re.findall("[0-9]+", cupy.__version__)[:2])) < (14, 1):
        # Before that, a sort that ran out of memory returned wrong data in silence.
        raise DeviceError(f"CuPy {cupy.__version__} is older than 14.1: {INSTALL}")
    return cupy


def one_line(error: Exception) -> str:
    """A compiler's log may start with warnings, so its errors are picked out."""
    text = " ".join(re.findall(r".*\berror\b.*: .*", str(error))) or str(error)
    return " ".join(text.split())[:300]
