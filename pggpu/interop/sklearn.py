"""scikit-learn estimators. They work on any device, and take and return NumPy arrays.

As in `sklearn.semi_supervised`, −1 marks an unlabelled sample. Class names may be strings, in an
object array.
"""

from typing import Any, Self

import numpy as np

from pggpu.backends import get_backend, to_numpy
from pggpu.errors import import_extra
from pggpu.graph import Graph
from pggpu.learn.classes import UNKNOWN, as_probabilities
from pggpu.learn.eigenfunctions import fit_eigenfunctions
from pggpu.learn.embedding import spectral_clustering
from pggpu.learn.neighbors import METRICS, Search, as_points
from pggpu.learn.point_graphs import gaussian, knn_graph
from pggpu.learn.propagation import propagate_labels

import_extra("sklearn", extra="sklearn", purpose="pggpu.interop.sklearn")

from sklearn.base import BaseEstimator, ClassifierMixin, ClusterMixin  # noqa: E402
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import check_is_fitted, check_non_negative, validate_data  # noqa: E402

__all__ = ["EigenfunctionClassifier", "GraphClassifier", "SpectralClusterer"]

_FLOATS = (np.float64, np.float32)


def _numbered(y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the classes, and each sample's position among them or −1."""
    is_known = y != (str(UNKNOWN) if y.dtype.kind == "U" else UNKNOWN)
    if not is_known.any():
        raise ValueError("y has no labels: every entry is -1")
    check_classification_targets(y[is_known])
    numbers = np.full(len(y), UNKNOWN)
    classes, numbers[is_known] = np.unique(y[is_known], return_inverse=True)
    return classes, numbers


class _OnGraph(BaseEstimator):
    """With metric "precomputed", X is a matrix of affinities, which may be sparse."""

    n_neighbors: int
    metric: str
    weights: str
    search: str
    device: str

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        given = tags.input_tags
        given.pairwise = given.sparse = given.positive_only = self.metric == "precomputed"
        return tags

    def _validated(self, *data: Any, **options: Any) -> Any:
        if self.metric not in (*METRICS, "precomputed"):
            raise ValueError(
                f"metric must be euclidean, cosine or precomputed, not {self.metric!r}"
            )
        sparse = self.metric == "precomputed" and "csr"
        checked = validate_data(self, *data, accept_sparse=sparse, dtype=_FLOATS, **options)
        if sparse:
            check_non_negative(checked[0] if len(data) == 2 else checked, type(self).__name__)
        return checked

    def _graph(self, X: Any) -> Graph:
        if self.metric == "precomputed":
            return Graph.from_scipy(X, directed=False, device=self.device)
        options: dict[str, Any] = {
            "metric": self.metric,
            "weights": self.weights,
            "method": self.search,
        }
        return knn_graph(X, self.n_neighbors, device=self.device, **options)


class GraphClassifier(ClassifierMixin, _OnGraph):
    """A semi-supervised classifier that runs `propagate_labels` on a `knn_graph`.

    Parameters
    ----------
    n_neighbors : int
        How many others each sample is joined to.
    method : {"poisson", "auto", "harmonic", "soft", "spectral"}
        How labels spread, as in `propagate_labels`.
    metric : {"euclidean", "cosine", "precomputed"}
        With "precomputed", X is a sparse or dense matrix of affinities, and is itself the graph.
    weights : {"gaussian", "connectivity", "self_tuning"}
        How edges are weighed, as in `knn_graph`.
    search : {"auto", "tree", "products", "approximate"}
        The `method` of `knn_graph`.
    gamma : float
        Above 0, it makes a label's pull fade with distance.
    tol : float
        The relative residual of the solves.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".

    Attributes
    ----------
    classes_ : ndarray
        The known classes, sorted.
    transduction_ : ndarray of shape (samples,)
        Each training sample's class. One that no label reaches gets the first class.
    label_distributions_ : ndarray of shape (samples, classes)
        Each training sample's probabilities.
    reached_ : ndarray of shape (samples,)
        Whether any label reaches each training sample.

    Examples
    --------
    >>> from pggpu.interop.sklearn import GraphClassifier
    >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
    >>> y = [0] + [-1] * 98 + [1]
    >>> np.bincount(GraphClassifier().fit(X, y).transduction_)
    array([50, 50])
    """

    def __init__(
        self,
        n_neighbors: int = 10,
        *,
        method: str = "poisson",
        metric: str = "euclidean",
        weights: str = "gaussian",
        search: str = "auto",
        gamma: float = 0.0,
        tol: float = 1e-4,
        device: str = "auto",
    ) -> None:
        self.n_neighbors, self.method = n_neighbors, method
        self.metric, self.weights = metric, weights
        self.search, self.gamma, self.tol, self.device = search, gamma, tol, device

    def fit(self, X: Any, y: Any) -> Self:
        """Build the graph, and spread the known classes over it.

        Parameters
        ----------
        X : array-like of shape (samples, features)
            The samples, or with "precomputed" the square matrix of their affinities.
        y : array-like of shape (samples,)
            The classes, and −1 where unknown. Names go in an object array.

        Returns
        -------
        GraphClassifier
            This estimator.

        Examples
        --------
        >>> from pggpu.interop.sklearn import GraphClassifier
        >>> GraphClassifier(1).fit([[0], [1], [8], [9]], [0, -1, -1, 1]).transduction_
        array([0, 0, 1, 1])
        """
        X, y = self._validated(X, y)
        self.classes_, numbers = _numbered(y)
        result = propagate_labels(
            self._graph(X), numbers, self.method, gamma=self.gamma, tol=self.tol
        )
        self.label_distributions_, self.reached_ = map(to_numpy, result[1:3])
        self.transduction_ = self.classes_[self.label_distributions_.argmax(axis=1)]
        self._points = None if self.metric == "precomputed" else X
        return self

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return the weighted mean of the probabilities of each sample's nearest training samples.

        Parameters
        ----------
        X : array-like of shape (samples, features)
            New samples, or with "precomputed" their affinities to the training samples.

        Returns
        -------
        ndarray of shape (samples, classes)
            Columns follow `classes_`.

        Examples
        --------
        >>> from pggpu.interop.sklearn import GraphClassifier
        >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
        >>> y = [0] + [-1] * 98 + [1]
        >>> GraphClassifier().fit(X, y).predict_proba([[0.8], [2.0]]).round(1)
        array([[1. , 0. ],
               [0.5, 0.5]])
        """
        check_is_fitted(self)
        X = self._validated(X, reset=False)
        if self._points is None:
            return as_probabilities(np, X @ self.label_distributions_)
        backend = get_backend(self.device)
        with backend.activate():
            points, queries = (as_points(backend, each, self.metric) for each in (self._points, X))
            search = Search(backend, points, "tree" if self.search == "tree" else "auto", queries)
            found, squares = map(to_numpy, search.nearest(min(self.n_neighbors, len(points))))
        flat = self.weights == "connectivity"
        weights = np.ones(found.shape) if flat else gaussian(np, squares, squares[:, -1:] / 4)
        return as_probabilities(
            np, np.einsum("qk,qkc->qc", weights, self.label_distributions_[found])
        )

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class of each sample.

        Parameters
        ----------
        X : array-like of shape (samples, features)
            New samples, or with "precomputed" their affinities to the training samples.

        Returns
        -------
        ndarray of shape (samples,)
            Members of `classes_`.

        Examples
        --------
        >>> from pggpu.interop.sklearn import GraphClassifier
        >>> GraphClassifier(1).fit([[0], [1], [8], [9]], [0, -1, -1, 1]).predict([[2], [7]])
        array([0, 1])
        """
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


class EigenfunctionClassifier(ClassifierMixin, BaseEstimator):
    """A semi-supervised classifier that runs `fit_eigenfunctions`, and builds no graph.

    Parameters
    ----------
    n_components : int
        The most eigenfunctions to use, which `fit_eigenfunctions` calls `k`.
    bins : int
        The size of each axis's histogram.
    bandwidth : float
        The width of the Gaussian affinity, as a share of the widest axis's standard deviation.
    C : float
        The weight of the labels against smoothness, which `fit_eigenfunctions` calls `fit`.
    rotate : bool
        Turn to the principal axes first.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".

    Attributes
    ----------
    classes_ : ndarray
        The known classes, sorted.
    model_ : Eigenfunctions
        The fitted model, whose classes are positions in `classes_`.

    Examples
    --------
    >>> from pggpu.interop.sklearn import EigenfunctionClassifier
    >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
    >>> y = [0] + [-1] * 98 + [1]
    >>> np.bincount(EigenfunctionClassifier().fit(X, y).predict(X))
    array([50, 50])
    """

    def __init__(
        self,
        n_components: int = 64,
        *,
        bins: int = 50,
        bandwidth: float = 0.2,
        C: float = 10.0,
        rotate: bool = True,
        device: str = "auto",
    ) -> None:
        self.n_components, self.bins, self.bandwidth = n_components, bins, bandwidth
        self.C, self.rotate, self.device = C, rotate, device

    def fit(self, X: Any, y: Any) -> Self:
        """Find the eigenfunctions of all samples, and fit them to the known classes.

        Parameters
        ----------
        X : array-like of shape (samples, features)
            Dense samples.
        y : array-like of shape (samples,)
            The classes, and −1 where unknown. Names go in an object array.

        Returns
        -------
        EigenfunctionClassifier
            This estimator.

        Examples
        --------
        >>> from pggpu.interop.sklearn import EigenfunctionClassifier
        >>> EigenfunctionClassifier().fit([[0], [1], [8], [9]], [3, -1, -1, 7]).classes_
        array([3, 7])
        """
        X, y = validate_data(self, X, y, dtype=_FLOATS)
        self.classes_, numbers = _numbered(y)
        options = {name: getattr(self, name) for name in ("bins", "bandwidth", "rotate", "device")}
        self.model_ = fit_eigenfunctions(X, numbers, self.n_components, fit=self.C, **options)
        return self

    def _validated(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, X, dtype=_FLOATS, reset=False)

    def predict_proba(self, X: Any) -> np.ndarray:
        """Return each sample's fitted scores, clipped at 0 and scaled to sum to 1.

        Parameters
        ----------
        X : array-like of shape (samples, features)
            Any dense samples.

        Returns
        -------
        ndarray of shape (samples, classes)
            Columns follow `classes_`.

        Examples
        --------
        >>> from pggpu.interop.sklearn import EigenfunctionClassifier
        >>> X = np.r_[np.linspace(0, 1, 50), np.linspace(3, 4, 50)][:, None]  # two groups
        >>> y = [0] + [-1] * 98 + [1]
        >>> EigenfunctionClassifier().fit(X, y).predict_proba([[0.8], [2.0]]).round(1)
        array([[1. , 0. ],
               [0.5, 0.5]])
        """
        X = self._validated(X)
        return to_numpy(self.model_.predict_proba(X))

    def predict(self, X: Any) -> np.ndarray:
        """Return the likeliest class of each sample.

        Parameters
        ----------
        X : array-like of shape (samples, features)
            Any dense samples.

        Returns
        -------
        ndarray of shape (samples,)
            Members of `classes_`.

        Examples
        --------
        >>> from pggpu.interop.sklearn import EigenfunctionClassifier
        >>> model = EigenfunctionClassifier().fit([[0], [1], [8], [9]], [3, -1, -1, 7])
        >>> model.predict([[2], [7]])
        array([3, 7])
        """
        X = self._validated(X)
        return self.classes_[to_numpy(self.model_.predict(X))]


class SpectralClusterer(ClusterMixin, _OnGraph):
    """A clusterer that runs `spectral_clustering` on a `knn_graph`.

    Parameters
    ----------
    n_clusters : int
        The number of clusters.
    n_neighbors : int
        How many others each sample is joined to.
    metric : {"euclidean", "cosine", "precomputed"}
        With "precomputed", X is a sparse or dense matrix of affinities, and is itself the graph.
    weights : {"self_tuning", "connectivity", "gaussian"}
        How edges are weighed, as in `knn_graph`.
    search : {"auto", "tree", "products", "approximate"}
        The `method` of `knn_graph`.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".

    Attributes
    ----------
    labels_ : ndarray of shape (samples,)
        Each sample's cluster, numbered from 0.

    Examples
    --------
    >>> from pggpu.interop.sklearn import SpectralClusterer
    >>> X = [[0], [1], [2], [7], [8], [9]]
    >>> SpectralClusterer(2, n_neighbors=3).fit_predict(X).tolist()
    [0, 0, 0, 1, 1, 1]
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        n_neighbors: int = 10,
        metric: str = "euclidean",
        weights: str = "self_tuning",
        search: str = "auto",
        device: str = "auto",
    ) -> None:
        self.n_clusters, self.n_neighbors, self.metric = n_clusters, n_neighbors, metric
        self.weights, self.search, self.device = weights, search, device

    def fit(self, X: Any, y: Any = None) -> Self:
        """Build the graph, and cluster it.

        Parameters
        ----------
        X : array-like of shape (samples, features)
            The samples, or with "precomputed" the square matrix of their affinities.
        y : None
            Ignored.

        Returns
        -------
        SpectralClusterer
            This estimator.

        Examples
        --------
        >>> from pggpu.interop.sklearn import SpectralClusterer
        >>> SpectralClusterer(2, n_neighbors=2).fit([[0], [8], [1], [9]]).labels_.tolist()
        [0, 1, 0, 1]
        """
        graph = self._graph(self._validated(X, ensure_min_samples=self.n_clusters))
        self.labels_ = to_numpy(spectral_clustering(graph, self.n_clusters))
        return self
