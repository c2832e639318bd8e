"""The exceptions and the warning that pggpu adds to Python's own."""

import importlib
import os
import sys
import warnings
from types import FrameType, ModuleType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class GraphFileError(ValueError):
    """A file is broken or ambiguous. The message names the file, the line and the cause.

    Examples
    --------
    >>> with open("bad.csv", "w") as file:
    ...     for line in ["source,target,weight", "ann,bob,2", "bob,cy,heavy"]:
    ...         print(line, file=file)
    >>> pg.read_graph("bad.csv")
    Traceback (most recent call last):
    pggpu.errors.GraphFileError: bad.csv, line 3: ...
    """


class DeviceError(RuntimeError):
    """The requested device cannot be used. The message says what is missing.

    Examples
    --------
    >>> try:
    ...     g = pg.kronecker_graph(4, device="cuda:99")
    ... except pg.DeviceError:
    ...     g = pg.kronecker_graph(4, device="cpu")
    >>> g.device
    'cpu'
    """


class ConvergenceError(RuntimeError):
    """An iterative method could not reach its tolerance. The message says how far it got.

    Examples
    --------
    A walk that hardly ever restarts keeps going round a directed cycle, and does not settle.

    >>> g = pg.Graph.from_edges([0, 1, 2, 3], [1, 2, 0, 0], directed=True)
    >>> pg.pagerank(g, alpha=1 - 1e-12)
    Traceback (most recent call last):
    pggpu.errors.ConvergenceError: ... lower alpha, or allow a larger tol
    """


class GraphWarning(UserWarning):
    """Input was accepted under an assumption that the caller should know about.

    Examples
    --------
    To refuse such input, turn the warning into an error.

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=pg.GraphWarning):
    ...     pg.Graph.from_edges([0, 1], [1, 0], [2.0, 3.0])
    Traceback (most recent call last):
    pggpu.errors.GraphWarning: repeated edges had different weights, merged with combine='max'
    """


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
