"""Solves with σI − A, for a matrix A with no negative entries, by sparse LU on the host.

A product carries news one hop, so iterations crawl along rings, paths and grids. Those graphs have
small separators, and are the ones that factorise cheaply.

If σ is above A's greatest eigenvalue, elimination needs no pivoting and a positive vector has a
positive solution. Otherwise it has none. Along a weighted chain a solution can span more than
float64 does, so each entry has its own power of two, and A is rescaled by those.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, to_numpy
from pggpu.errors import ConvergenceError
from pggpu.support import progress
from pggpu.support.caching import Caching
from pggpu.support.ragged import Csr

_MOST_FACTORIZATIONS, _SOLVES_EACH = 2000, 16
_OF_BANDED = 0.25  # SuperLU's own order does better
_WIDEST = 1e280  # ratio of two entries, between rescalings
_MARGIN, _LEAST_MARGIN = 1 / 64, 1e-14  # of tol, and at least: a shift stays so far above a bound
_SAME = 1 - 1e-6  # the ratio of eigenvalues that count as equal


class _Wide(NamedTuple):
    """The positive vector `fractions` × 2^`powers`."""

    fractions: np.ndarray
    powers: np.ndarray

    def replaced(self, values: np.ndarray) -> "_Wide":
        fractions, more = np.frexp(values)
        return _Wide(fractions, self.powers + more)

    def normalized(self) -> np.ndarray:
        values = np.ldexp(self.fractions, self.powers - self.powers.max())
        return values / np.linalg.norm(values)


class Resolvent(Caching):
    """Of one matrix, or of the product of two, which goes as the blocks [[0, A], [B, 0]]."""

    def __init__(self, backend: Backend, *factors: Csr) -> None:
        self._backend, self._factors = backend, factors

    @cached_property
    def _matrix(self) -> Any:
        import scipy.sparse

        def on_host(csr: Csr) -> Any:
            values = np.ones(csr.num_arcs) if csr.weights is None else to_numpy(csr.weights)
            lists = values, to_numpy(csr.indices), to_numpy(csr.indptr)
            return scipy.sparse.csr_array(lists, (csr.num_rows, csr.num_rows))

        first, *second = map(on_host, self._factors)
        return scipy.sparse.block_array([[None, first], [*second, None]]) if second else first

    @cached_property
    def cost(self) -> float:
        """Forecast a factorisation's multiplications, from the fronts of a banded order."""
        from scipy.sparse.csgraph import reverse_cuthill_mckee

        both, n = (self._matrix + self._matrix.T).tocsr(), self._matrix.shape[0]
        places = reverse_cuthill_mckee(both, symmetric_mode=True).argsort()
        firsts, (us, vs) = places.copy(), both.tocoo().coords
        np.minimum.at(firsts, us, places[vs])
        fronts = np.cumsum(np.bincount(firsts, minlength=n) - 1.0)
        return _OF_BANDED * float(fronts @ fronts)

    def _rescaled(self, x: _Wide) -> Any:
        matrix = self._matrix.tocoo(copy=True)
        matrix.data = np.ldexp(matrix.data, x.powers[matrix.col] - x.powers[matrix.row])
        return matrix

    def _solver(self, shift: float, x: _Wide) -> Callable[[np.ndarray], np.ndarray]:
        """Work in x's powers of two."""
        import scipy.sparse.linalg

        system = (shift * scipy.sparse.eye_array(len(x.powers)) - self._rescaled(x)).tocsc()
        options = {"SymmetricMode": True, "Equil": False}
        try:
            return scipy.sparse.linalg.splu(system, "MMD_AT_PLUS_A", 0.0, options=options).solve
        except RuntimeError:  # a pivot is 0, or has overflowed
            return lambda values: np.nan * values

    def leading(self, tol: float) -> tuple[float, Any, bool]:
        """Return the greatest eigenvalue, its vector, and whether that is ill-defined.

        This is Noda's inverse iteration (1971), whose shift is the greatest of the ratios (Ax)/x.
        That can sink slowly, so shifts between it and a lower bound are tried too.
        """
        n, size = self._factors[0].num_rows, self._matrix.shape[0]
        x = _Wide(np.where(np.arange(size) < n, 1.0, 2.0**-60), np.zeros(size, np.int64))
        low, high, daring = 0.0, float(self._matrix.sum(axis=1).max()), 0.0
        margin = max(_MARGIN * tol, _LEAST_MARGIN)
        for turn in range(_MOST_FACTORIZATIONS):
            progress.report("factorizations", turn, _MOST_FACTORIZATIONS)
            shift = high * (1 + margin) - daring * (high - low)
            solve = self._solver(shift, x)
            if not _is_positive(y := solve(x.fractions)):
                low = shift if _is_negative(y) else low
                daring /= 8
                continue
            x, daring = x.replaced(_sharpened(solve, y)), min(4 * daring, 0.5) or 0.5
            ratios = self._rescaled(x) @ x.fractions / x.fractions
            low, high = max(low, ratios.min()), min(high, ratios.max())
            residual = np.linalg.norm((ratios - high) * (vector := x.normalized()))
            if high - low <= 4 * margin * high and residual <= max(tol, 4 * margin) * high:
                found = self._backend.asarray(vector[:n] / np.linalg.norm(vector[:n]))
                return float(high) ** len(self._factors), found, self._is_defective(x, high)
        raise ConvergenceError(
            f"the leading eigenvector is not found to tol={tol:g}, since its entries span too many "
            "orders of magnitude: use pagerank"
        )

    def _is_defective(self, x: _Wide, value: float) -> bool:
        """Whether one strong component with this eigenvalue leads into another."""
        from scipy.sparse import csgraph

        count, parts = csgraph.connected_components(self._matrix, connection="strong")
        matrix, least = self._rescaled(x), np.full(count, np.inf)
        is_inside = parts[matrix.row] == parts[matrix.col]
        matrix.data *= is_inside
        np.minimum.at(least, parts, matrix @ x.fractions / x.fractions)
        is_leading = least[parts] >= _SAME * value
        exits = np.unique(matrix.col[is_leading[matrix.row] & ~is_inside])
        hops = csgraph.dijkstra(self._matrix, indices=exits, unweighted=True, min_only=True)
        return bool(np.isfinite(hops[is_leading]).any())

    def sum_walks(self, alpha: float, normalized: bool) -> Any:
        """Solve (I − αA)x = 1. Where that overflows, smaller α supply the powers of two."""
        n = self._matrix.shape[0]
        x = _Wide(np.ones(n), np.zeros(n, np.int64))
        solved, tried = min(0.5 / float(self._matrix.sum(axis=1).max()), alpha), alpha
        for _ in range(_MOST_FACTORIZATIONS):
            y = self._solver(1 / tried, x)(np.ldexp(1 / tried, -x.powers))
            if _is_negative(y):
                break
            if not _is_positive(y):
                tried = math.sqrt(tried) * math.sqrt(solved)
                continue
            x = x.replaced(y)
            if tried < alpha:
                solved, tried = tried, min(tried * (tried / solved) ** 1.25, alpha)
            elif normalized or x.powers.max() < np.finfo(float).maxexp:
                return self._backend.asarray(x.normalized() if normalized else np.ldexp(*x))
            else:
                break
        raise ConvergenceError("the walks overflow: lower alpha")


def _is_positive(values: np.ndarray) -> bool:
    return bool(
        values.min() > 0 and values.max() < _WIDEST and values.max() / _WIDEST < values.min()
    )


def _is_negative(values: np.ndarray) -> bool:
    """That shows a shift to be below the eigenvalue. An overflow shows nothing."""
    return bool(np.isfinite(values).all() and values.min() < 0)


def _sharpened(solve: Callable[[np.ndarray], np.ndarray], y: np.ndarray) -> np.ndarray:
    """More solves cost little beside the factorisation."""
    for _ in range(_SOLVES_EACH - 1):
        if not _is_positive(better := solve(y / y.max())):
            break
        y = better
    return y
