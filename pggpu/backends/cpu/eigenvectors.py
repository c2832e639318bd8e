"""SciPy's block eigensolver."""

import warnings

import numpy as np

from pggpu.backends.contracts.eigenvectors import Operator
from pggpu.support.arrays import Array


def improve(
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
