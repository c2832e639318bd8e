"""The leading eigenvector of a matrix with no negative entries, by Krylov-Schur (Stewart, 2002).

It is the limit of power iteration from a vector of ones, reached in far fewer products where the
next eigenvalue is close, as on a mesh. The basis stays on the device.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.errors import ConvergenceError
from pggpu.support import progress
from pggpu.support.arrays import Scores

Product = Callable[[Scores], Scores]


class Leading(NamedTuple):
    value: float
    vector: Scores  # of length 1
    sensitivity: float  # how much a residual may be magnified; 1 for a symmetric matrix


_BASIS, _KEPT, _MOST_RESTARTS = 24, 10, 2000


def leading_vector(backend: Backend, multiply: Product, n: int, tol: float) -> Leading:
    """Return the eigenvalue λ and a vector x with |A x − λ x| ≤ tol λ."""
    import scipy.linalg

    basis, small = backend.xp.zeros((_BASIS + 1, n), np.float64), np.zeros((_BASIS + 1, _BASIS))
    basis[0], size = n**-0.5, 0
    for restart in range(_MOST_RESTARTS):
        while size < _BASIS:
            _extend(multiply, basis, small, size)
            size += 1
            values, vectors = np.linalg.eig(small[:size, :size])
            value, vector = values[best := values.real.argmax()], vectors[:, best]
            if abs(small[size, :size] @ vector) + abs(value.imag) <= tol * abs(value):
                found = (backend.asarray(vector.real.copy())[None] @ basis[:size])[0]
                sensitivity = np.linalg.norm(np.linalg.pinv(vectors)[best])
                return Leading(float(value.real), abs(found), float(sensitivity))
        cut = np.sort(values.real)[-_KEPT]
        schur, turn, size = scipy.linalg.schur(
            small[:-1], sort=lambda real, _, cut=cut: real > cut + tol * abs(cut)
        )
        if size == 0:
            break
        basis[:size] = backend.asarray(turn[:, :size].T.copy()) @ basis[:-1]
        basis[size], last = basis[-1], small[-1] @ turn[:, :size]
        small[...] = 0
        small[:size, :size], small[size, :size] = schur[:size, :size], last
        progress.report("restarts", restart, _MOST_RESTARTS)
    raise ConvergenceError(
        f"the leading eigenvector is not found to tol={tol:g}, since other eigenvalues are too "
        "close: allow a larger tol, or use pagerank"
    )


def _extend(multiply: Product, basis: Scores, small: Scores, last: int) -> None:
    """One pass of Gram and Schmidt's leaves too much of the earlier vectors in the new one."""
    earlier, new = basis[: last + 1], multiply(basis[last])[:, None]
    shares: Any = 0
    for _ in range(2):
        more = earlier @ new
        new, shares = new - earlier.T @ more, shares + more
    small[: last + 1, last], small[last + 1, last] = (
        to_numpy(shares)[:, 0],
        float((new * new).sum()) ** 0.5,
    )
    basis[last + 1] = new[:, 0] / max(small[last + 1, last], 1e-300)
