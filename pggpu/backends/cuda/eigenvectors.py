"""cupyx's block eigensolver."""

from typing import Any

import numpy as np

from pggpu.backends.contracts.eigenvectors import Operator
from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.support.arrays import Array


def improve(
    multiply: Operator, precondition: Operator, vectors: Array, tolerance: float, steps: int
) -> Array:
    from cupyx.scipy.sparse.linalg import LinearOperator, lobpcg

    def as_operator(function: Operator) -> Any:
        def on_vector(vector: Array) -> Array:
            return function(vector.reshape(-1, 1))

        shape = (len(vectors),) * 2
        return LinearOperator(shape, matvec=on_vector, matmat=function, dtype=np.float64)

    options = {"M": as_operator(precondition), "tol": tolerance, "maxiter": steps, "largest": False}
    try:
        better = lobpcg(as_operator(multiply), vectors.copy(), **options)[1]
    except (AttributeError, ValueError, np.linalg.LinAlgError):
        return vectors  # when its basis becomes dependent, cupyx goes on to multiply by None
    return better if bool(gpu.xp.isfinite(better).all()) else vectors  # cuSOLVER fails in silence
