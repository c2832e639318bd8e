"""SciPy's block eigensolver."""

import warnings

import numpy as np

from pggpu.backends.interface import Array, Operator


def improve_eigenvectors(
    multiply: Operator, precondition: Operator, vectors: Array, tolerance: float, steps: int
) -> Array:
    from scipy.sparse.linalg import lobpcg

    options = {"M": precondition, "tol": tolerance, "maxiter": steps, "largest": False}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of falling short, which the caller checks
        try:
            return lobpcg(multiply, vectors.copy(), **options)[1]
        except (ValueError, np.linalg.LinAlgError):  # its basis became dependent
            return vectors
