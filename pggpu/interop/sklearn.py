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
    """`propagate_labels` on a `knn_graph`, whose `method` is called `search` here.

    A new sample gets the mean probabilities of its nearest training samples. With metric
    "precomputed", its row holds its affinities to them.

    Attributes
    ----------
    transduction_, label_distributions_, reached_ : arrays
        Each training sample's class, probabilities, and whether any label reaches it.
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
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]


class EigenfunctionClassifier(ClassifierMixin, BaseEstimator):
    """`fit_eigenfunctions`, whose `k` is `n_components` and whose `fit` is `C`."""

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
        X, y = validate_data(self, X, y, dtype=_FLOATS)
        self.classes_, numbers = _numbered(y)
        options = {name: getattr(self, name) for name in ("bins", "bandwidth", "rotate", "device")}
        self.model_ = fit_eigenfunctions(X, numbers, self.n_components, fit=self.C, **options)
        return self

    def _validated(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, X, dtype=_FLOATS, reset=False)

    def predict_proba(self, X: Any) -> np.ndarray:
        X = self._validated(X)
        return to_numpy(self.model_.predict_proba(X))

    def predict(self, X: Any) -> np.ndarray:
        X = self._validated(X)
        return self.classes_[to_numpy(self.model_.predict(X))]


class SpectralClusterer(ClusterMixin, _OnGraph):
    """`spectral_clustering` of a `knn_graph`, whose `method` is called `search` here."""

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
        graph = self._graph(self._validated(X, ensure_min_samples=self.n_clusters))
        self.labels_ = to_numpy(spectral_clustering(graph, self.n_clusters))
        return self
