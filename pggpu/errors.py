"""The exceptions and the warning that pggpu adds to Python's own."""

import importlib
import os
import sys
import warnings
from types import FrameType, ModuleType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class GraphFileError(ValueError):
    """A file is broken or ambiguous. The message names the file, the line and the cause."""


class DeviceError(RuntimeError):
    """The requested device cannot be used. The message says what is missing."""


class ConvergenceError(RuntimeError):
    """An iterative method could not reach its tolerance. The message says how far it got."""


class GraphWarning(UserWarning):
    """Input was accepted under an assumption that the caller should know about."""


def warn(message: str) -> None:
    """Issue a `GraphWarning` that points at the caller's code rather than ours."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, GraphWarning, stacklevel=level)


def import_extra(module: str, *, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module}, which comes with pggpu's '{extra}' extra: "
            f"run pip install '.[{extra}]' in the pggpu checkout"
        ) from error
