"""Semi-supervised learning without a graph (Fergus, Weiss and Torralba, 2009).

As points multiply, a graph's eigenvectors approach eigenfunctions of their density. If the density
is a product along its principal axes, those are functions of one axis each, and a histogram of that
axis gives them. The labels are then fitted by the k smoothest.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.tensors import is_tensor
from pggpu.graph.inputs import real_array
from pggpu.graph.matrices import is_sparse
from pggpu.graph.resident import Resident, on_own_device
from pggpu.learn.classes import as_probabilities, known_classes
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arithmetic import down_columns, sizes_of
from pggpu.support.arrays import Array

_BATCH_CELLS = 1 << 19
_FINE_BINS, _FINE_DEVIATIONS = 2048, 8.0  # a first histogram, from which the range is chosen
_TAIL = 0.001  # the share of points beyond each end of the range
_FLOOR = 0.01  # of a uniform density, added so that no gap is quite empty
_FLAT = 1e-12  # an axis with less of the largest variance holds only rounding


class _Basis(NamedTuple):
    """Function j, at x, interpolates its row of `values` at (x − mean) @ axes[:, j] + starts[j]."""

    mean: Array
    axes: Array  # (features, k), in units of bins
    starts: Array
    values: Array  # (k, bins)


class Eigenfunctions(Resident):
    """A classifier made by `fit_eigenfunctions`. It takes any points, and reads them in batches.

    Attributes
    ----------
    classes : array
        The known classes, rising. They name the columns of `predict_proba`.
    eigenvalues : array
        How rough each eigenfunction is, rising. They follow the columns of `transform`.

    Examples
    --------
    >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
    >>> y = [0] + [-1] * 98 + [1]
    >>> model = pg.fit_eigenfunctions(X, y, k=4)
    >>> model.classes, model.eigenvalues.shape
    (array([0, 1]), (4,))
    """

    backend: Backend
    _basis: _Basis
    shares: Array  # (k + 1, classes), the constant's first
    classes: Array
    eigenvalues: Array

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use pggpu.fit_eigenfunctions(X, y) to make Eigenfunctions")

    @classmethod
    def make(cls, backend: Backend, basis: _Basis, eigenvalues: Array) -> Self:
        made = object.__new__(cls)
        made.backend, made._basis, made.eigenvalues = backend, basis, eigenvalues
        return made

    def evaluate(self, points: Array) -> Array:
        xp, (mean, axes, starts, values) = self.backend.xp, self._basis
        bins = values.shape[1]
        places = xp.minimum(xp.maximum((points - mean) @ axes + starts, 0.0), bins - 1 - 1e-9)
        cells = places.astype(np.int64)
        places -= cells
        cells += xp.arange(len(values)) * bins
        left = values.ravel()[cells]
        return left + places * (values.ravel()[1:][cells] - left)

    def _scores(self, points: Array) -> Array:
        return self.evaluate(points) @ self.shares[1:] + self.shares[0]

    def _map(self, X: Any, function: Callable[[Array], Array]) -> Array:
        X, xp, features = _as_table(X), self.backend.xp, len(self._basis.mean)
        if X.shape[1] != features:
            raise ValueError(f"X has {X.shape[1]} features, and the model has {features}")
        empty = function(xp.zeros((1, features), np.float64))
        results, done = xp.empty((len(X), *empty.shape[1:]), empty.dtype), 0
        for part in _map_batches(self.backend, X, function, len(self.eigenvalues)):
            results[done : done + len(part)], done = part, done + len(part)
        return results

    @on_own_device
    def transform(self, X: Any) -> Array:
        """Return the values of the eigenfunctions at some points.

        Parameters
        ----------
        X : array-like of shape (points, features)
            Dense and finite, with the features that the model was fitted on.

        Returns
        -------
        array of shape (points, k)
            float64, with the smoothest function first. Each is scaled to a mean square of 1 over
            its axis's histogram, and is interpolated between the bins.

        Examples
        --------
        >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
        >>> y = [0] + [-1] * 98 + [1]
        >>> model = pg.fit_eigenfunctions(X, y, k=1)
        >>> abs(model.transform([[0.5], [2.0], [3.5]])).round()  # it changes sign in the gap
        array([[1.], [0.], [1.]])
        """
        return self._map(X, self.evaluate)

    @on_own_device
    def predict(self, X: Any) -> Array:
        """Return the likeliest class of each point.

        Parameters
        ----------
        X : array-like of shape (points, features)
            Dense and finite, with the features that the model was fitted on.

        Returns
        -------
        array of shape (points,)
            int64 classes.

        Examples
        --------
        >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
        >>> y = [0] + [-1] * 98 + [1]
        >>> pg.fit_eigenfunctions(X, y).predict([[0.8], [3.2]])
        array([0, 1])
        """
        return self._map(X, lambda points: self.classes[self._scores(points).argmax(axis=1)])

    @on_own_device
    def predict_proba(self, X: Any) -> Array:
        """Return each point's fitted scores, clipped at 0 and scaled to sum to 1.

        Parameters
        ----------
        X : array-like of shape (points, features)
            Dense and finite, with the features that the model was fitted on.

        Returns
        -------
        array of shape (points, classes)
            float64, with columns in the order of `classes`.

        Examples
        --------
        >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
        >>> y = [0] + [-1] * 98 + [1]
        >>> pg.fit_eigenfunctions(X, y).predict_proba([[0.8], [2.0]]).round(1)
        array([[1. , 0. ],
               [0.5, 0.5]])
        """
        return self._map(X, lambda points: as_probabilities(self.backend.xp, self._scores(points)))


def _as_table(X: Any) -> Any:
    """Leave an array or a memory map where it is."""
    if is_sparse(X):
        raise TypeError("X must be dense: reduce its columns first, as TruncatedSVD does")
    X = X if is_tensor(X) else to_numpy(X)
    if len(X.shape) != 2 or X.shape[1] == 0:
        raise ValueError(f"X must have shape (points, features), not {tuple(X.shape)}")
    return X


def _map_batches(
    backend: Backend, X: Any, function: Callable[[Array], Any], width: int = 0, rows: Any = None
) -> Iterator[Any]:
    size, count = max(_BATCH_CELLS // max(X.shape[1], width), 1), len(X if rows is None else rows)

    def job(start: int) -> Any:
        batch = slice(start, start + size)

        def place(item: int) -> str:
            row, column = divmod(start * X.shape[1] + item, X.shape[1])
            return f"row {row if rows is None else int(rows[row])}, column {column}"

        return function(real_array(backend, X[batch if rows is None else rows[batch]], "X", place))

    for done, result in enumerate(backend.map_jobs(job, range(0, count, size), _BATCH_CELLS // 8)):
        progress_line.report("points", done * size, count)
        yield result


def fit_eigenfunctions(
    X: Any,
    y: Any,
    k: int = 64,
    *,
    bins: int = 50,
    bandwidth: float = 0.2,
    fit: float = 10.0,
    rotate: bool = True,
    device: str = "auto",
    progress: bool = False,
) -> Eigenfunctions:
    """Learn a classifier from many points and a few labels, without building a graph.

    This is the method of Fergus, Weiss and Torralba. It finds smooth functions along each principal
    axis from that axis's histogram, and fits the labels by the smoothest.

    Parameters
    ----------
    X : array-like of shape (points, features)
        Dense and finite. It is read twice, in batches, and may be a memory map.
    y : array-like of shape (points,)
        Class numbers from 0, and −1 where the class is unknown.
    k : int
        The most eigenfunctions to use.
    bins : int
        The size of each axis's histogram, from 2 to 1,024.
    bandwidth : float
        The width σ of the Gaussian affinity between points, as a share of the largest standard
        deviation of an axis.
    fit : float
        The weight of the labels' mean squared error against smoothness.
    rotate : bool
        Turn to the principal axes first. Otherwise the features are the axes.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Eigenfunctions

    Examples
    --------
    >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
    >>> y = [0] + [-1] * 98 + [1]
    >>> np.bincount(pg.fit_eigenfunctions(X, y).predict(X))
    array([50, 50])
    """
    k, bins = checks.integer("k", k, 1), checks.integer("bins", bins, 2, _FINE_BINS // 2)
    bandwidth, fit = checks.positive("bandwidth", bandwidth), checks.positive("fit", fit)
    backend, X, rotate = get_backend(device), _as_table(X), checks.flag("rotate", rotate)
    with backend.activate(), progress_line.task("Eigenfunctions", progress):
        known = known_classes(backend, y, len(X))
        model = _unfitted(backend, X, k, bins, bandwidth, rotate)
        k, done = len(model.eigenvalues), 0
        gram, moments = np.zeros((k + 1, k + 1)), np.zeros((k + 1, len(known.classes)))
        rows = known.rows if isinstance(X, backend.xp.ndarray) else to_numpy(known.rows)
        for values in _map_batches(backend, X, model.evaluate, k, rows):
            basis = backend.xp.concatenate([backend.xp.full((len(values), 1), 1.0), values], axis=1)
            gram += to_numpy(basis.T @ basis)
            moments += to_numpy(basis.T @ known.targets[done : done + len(basis)])
            done += len(basis)
        penalties = np.diag(np.r_[0, to_numpy(model.eigenvalues)]) * done / fit
        shares = np.linalg.lstsq(gram + penalties, moments, rcond=None)[0]
        model.shares, model.classes = backend.asarray(shares), known.classes
    return model


def _principal_axes(backend: Backend, X: Any, rotate: bool) -> tuple[np.ndarray, ...]:
    """Return the mean, and the axes along which X varies, with their standard deviations."""
    origin = real_array(backend, X[:1], "X")  # sums about a point of the data do not cancel

    def moments(points: Array) -> tuple[np.ndarray, np.ndarray]:
        points = points - origin
        return to_numpy(down_columns(backend.xp, "sum", points)), to_numpy(points.T @ points)

    shift, squares = np.zeros(X.shape[1]), np.zeros((X.shape[1],) * 2)
    for sums, products in _map_batches(backend, X, moments):
        shift, squares = shift + sums / len(X), squares + products / len(X)
    covariance = squares - np.outer(shift, shift)
    variances, axes = (
        np.linalg.eigh(covariance) if rotate else (covariance.diagonal(), np.eye(len(shift)))
    )
    kept = variances > _FLAT * max(variances.max(), 0)
    return to_numpy(origin)[0] + shift, axes[:, kept], np.sqrt(variances[kept])


def _unfitted(
    backend: Backend, X: Any, k: int, bins: int, bandwidth: float, rotate: bool
) -> Eigenfunctions:
    xp, (mean, axes, deviations) = backend.xp, _principal_axes(backend, X, rotate)
    axes = axes / deviations * (_FINE_BINS / (2 * _FINE_DEVIATIONS))
    center, turn = backend.asarray(mean), backend.asarray(axes)

    def histogram(points: Array) -> np.ndarray:
        places = xp.minimum(
            xp.maximum((points - center) @ turn + _FINE_BINS / 2, 0), _FINE_BINS - 1
        )
        cells = places.astype(np.int64) + xp.arange(len(deviations)) * _FINE_BINS
        return to_numpy(sizes_of(xp, cells.ravel(), len(deviations) * _FINE_BINS))

    counts = np.reshape(sum(_map_batches(backend, X, histogram)), (-1, _FINE_BINS))
    candidates = []
    for axis, fine in enumerate(counts):
        below = np.r_[0, np.cumsum(fine)] / len(X)
        low, high = np.searchsorted(below, [_TAIL, 1 - _TAIL], "right") + np.array([-1, 0])
        density = np.diff(np.interp(np.linspace(low, high, bins + 1), range(len(below)), below))
        width = (high - low) / bins  # of a bin, in fine ones
        sigma = (
            bandwidth * deviations.max() / deviations[axis] * _FINE_BINS / (2 * _FINE_DEVIATIONS)
        )
        start = (_FINE_BINS / 2 - low) / width - 0.5
        for value, function in _solve_axis(density, max(sigma / width, 0.5), k):
            candidates.append((value, axes[:, axis] / width, start, function))
    chosen = sorted(candidates, key=lambda candidate: candidate[0])[:k]
    values, directions, starts, functions = (
        backend.asarray(np.reshape([each[i] for each in chosen], (len(chosen), *shape)))
        for i, shape in enumerate([(), (len(mean),), (), (bins,)])
    )
    return Eigenfunctions.make(backend, _Basis(center, directions.T, starts, functions), values)


def _solve_axis(density: np.ndarray, sigma: float, k: int) -> Iterator[tuple[float, np.ndarray]]:
    """Yield the smoothest solutions of (D − PWP)g = λDg after the constant, where D = PWP·1."""
    density = (density / density.sum() + _FLOOR / len(density)) / (1 + _FLOOR)
    gaps = np.subtract.outer(*[np.arange(len(density))] * 2)
    flows = np.outer(density, density) * np.exp(-((gaps / sigma) ** 2) / 2)
    roots = np.sqrt(flows.sum(axis=1))
    values, vectors = np.linalg.eigh(np.eye(len(roots)) - flows / np.outer(roots, roots))
    for value, vector in zip(values[1 : k + 1], vectors.T[1:] / roots, strict=False):
        if value < 1 - 1e-6:  # beyond that, the affinity cannot tell functions apart
            yield max(value, 0.0), vector * np.sign(vector[0]) / np.sqrt(density @ vector**2)
