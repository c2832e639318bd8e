"""The leading eigenvector of a matrix with no negative entries, by Krylov-Schur (Stewart, 2002).

It is the limit of power iteration from a vector of ones, reached in far fewer products where the
next eigenvalue is close, as on a mesh. The basis stays on the device. Once the restarts have cost
as much as a factorisation would, `Resolvent` takes over.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.errors import ConvergenceError
from pggpu.spectral.resolvent import Resolvent
from pggpu.support import progress
from pggpu.support.arrays import Scores
from pggpu.support.ragged import Csr

_BASIS, _KEPT = 24, 10
_FEWEST_RESTARTS, _MOST_RESTARTS = 10, 2000
_CHECKING_RESTARTS = 100  # the most that checking a sensitive answer may cost
_SENSITIVE, _MOST_SENSITIVITY = 1e3, 1e5  # how much a residual may be magnified


class Leading(NamedTuple):
    value: float
    vector: Scores  # of length 1
    is_doubtful: bool


def product(backend: Backend, values: Scores, *factors: Csr) -> Scores:
    for csr in reversed(factors):
        values = backend.products.multiply(csr, values[:, None])[:, 0]
    return values


def leading_vector(backend: Backend, tol: float, *factors: Csr) -> Leading:
    """Return the eigenvalue λ of the factors' product A, and a vector with |A x − λ x| ≤ tol λ."""
    n, resolvent = factors[0].num_rows, Resolvent(backend, *factors)
    restart_cost = (_BASIS - _KEPT) * (4 * _BASIS * n + sum(csr.num_arcs for csr in factors))
    for restart, found in enumerate(_krylov_schur(backend, factors, tol)):
        if found is not None:
            value, vector, sensitivity = found
            if sensitivity < _SENSITIVE or resolvent.cost > _CHECKING_RESTARTS * restart_cost:
                return Leading(value, vector, sensitivity > _MOST_SENSITIVITY)
            break  # far from symmetric, a small residual can come with the wrong eigenvalue
        if restart >= _FEWEST_RESTARTS and resolvent.cost <= restart * restart_cost:
            break
        progress.report("restarts", restart, _MOST_RESTARTS)
    if resolvent.cost > _MOST_RESTARTS * restart_cost:
        raise ConvergenceError(
            f"the leading eigenvector is not found to tol={tol:g}, since other eigenvalues are too "
            "close: allow a larger tol, or use pagerank"
        )
    return Leading(*resolvent.leading(tol))


def _krylov_schur(
    backend: Backend, factors: tuple[Csr, ...], tol: float
) -> Iterator[tuple[float, Scores, float] | None]:
    """Yield None at each restart, and at last the value, the vector and their sensitivity."""
    import scipy.linalg

    n = factors[0].num_rows
    basis, small = backend.xp.zeros((_BASIS + 1, n), np.float64), np.zeros((_BASIS + 1, _BASIS))
    basis[0], size = n**-0.5, 0
    for _ in range(_MOST_RESTARTS):
        while size < _BASIS:
            _extend(product(backend, basis[size], *factors), basis, small, size)
            size += 1
            values, vectors = np.linalg.eig(small[:size, :size])
            value, vector = values[best := values.real.argmax()], vectors[:, best]
            if abs(small[size, :size] @ vector) + abs(value.imag) <= tol * abs(value):
                found = (backend.asarray(vector.real.copy())[None] @ basis[:size])[0]
                sensitivity = np.linalg.norm(np.linalg.pinv(vectors)[best])
                yield float(value.real), abs(found), float(sensitivity)
                return
        cut = np.sort(values.real)[-_KEPT]
        schur, turn, size = scipy.linalg.schur(
            small[:-1], sort=lambda real, _, cut=cut: real > cut + tol * abs(cut)
        )
        if size == 0:
            return
        basis[:size] = backend.asarray(turn[:, :size].T.copy()) @ basis[:-1]
        basis[size], last = basis[-1], small[-1] @ turn[:, :size]
        small[...] = 0
        small[:size, :size], small[size, :size] = schur[:size, :size], last
        yield None


def _extend(image: Scores, basis: Scores, small: Scores, last: int) -> None:
    """One pass of Gram and Schmidt's leaves too much of the earlier vectors in the new one."""
    earlier, new = basis[: last + 1], image[:, None]
    shares: Any = 0
    for _ in range(2):
        more = earlier @ new
        new, shares = new - earlier.T @ more, shares + more
    small[: last + 1, last], small[last + 1, last] = (
        to_numpy(shares)[:, 0],
        float((new * new).sum()) ** 0.5,
    )
    basis[last + 1] = new[:, 0] / max(small[last + 1, last], 1e-300)
