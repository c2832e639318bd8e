"""Learning labels, against scikit-learn, NetworkX and GraphLearning."""

import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import graphlearning
import networkx as nx
import numpy as np
import scipy.sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits, load_sample_images, make_blobs
from sklearn.feature_extraction.image import extract_patches_2d
from sklearn.semi_supervised import LabelSpreading

import pggpu as pg
from bench.measure import Bench, Result, race
from pggpu.interop.sklearn import EigenfunctionClassifier, GraphClassifier
from pggpu.io.vertex_tables import read_classes
from pggpu.learn.propagation import METHODS


def _blobs(n: int = 100_000) -> tuple[np.ndarray, np.ndarray]:
    return make_blobs(n, 16, centers=10, cluster_std=6.0, random_state=0)


def _few(truth: np.ndarray, count: int, seed: int = 0) -> np.ndarray:
    known = np.random.default_rng(seed).choice(len(truth), count, replace=False)
    y = np.full(len(truth), -1)
    y[known] = truth[known]
    return y


def _accuracy(found: np.ndarray, truth: np.ndarray, y: np.ndarray) -> float:
    return float(100 * (found == truth)[y < 0].mean())


def _spread(points: np.ndarray, y: np.ndarray, **options: Any) -> np.ndarray:
    with warnings.catch_warnings(action="ignore"):  # it stops at its 30 steps
        return LabelSpreading(**options).fit(points, y).transduction_


def _graphlearning(model: Any, matrix: Any, y: np.ndarray, **options: Any) -> np.ndarray:
    known = np.flatnonzero(y >= 0)
    return model(matrix, **options).fit_predict(known, y[known])


def _facebook(bench: Bench) -> Iterator[tuple[pg.Graph, np.ndarray]]:
    for g in bench.public("facebook_edges.csv").values():
        yield g, read_classes(bench.folder / "facebook_labels.csv", g.vertices.tolist(), None)[1]


def _on_a_graph(name: str, g: pg.Graph, truth: np.ndarray, count: int) -> Iterator[Result]:
    """Everyone gets the same graph, and the same five draws of the labels."""
    matrix, graph = scipy.sparse.csr_matrix(g.to_scipy()), g.to_networkx()

    def by_networkx(y: np.ndarray) -> np.ndarray:
        labelled = graph.copy()
        nx.set_node_attributes(labelled, {v: y[v] for v in np.flatnonzero(y >= 0)}, "label")
        return np.array(nx.node_classification.harmonic_function(labelled))

    learners = {m: lambda y, m=m: pg.propagate_labels(g, y, m).labels for m in METHODS}
    learners |= {
        "scikit-learn": partial(_spread, g.vertices[:, None], kernel=lambda *_: matrix.copy()),
        "NetworkX": by_networkx,
        "GraphLearning Laplace": partial(_graphlearning, graphlearning.ssl.laplace, matrix),
        "GraphLearning Poisson": partial(_graphlearning, graphlearning.ssl.poisson, matrix),
    }
    draws = [_few(truth, count, seed) for seed in range(5)]
    for title, learn in learners.items():
        yield Result(title, name, np.mean([_accuracy(learn(y), truth, y) for y in draws]), "%")


def labels(bench: Bench) -> Iterator[Result]:
    points, truth = _blobs()
    y, found = _few(truth, 200), {}

    def ours(method: str) -> None:
        found[method] = GraphClassifier(method=method, device="cpu").fit(points, y).transduction_

    def theirs() -> None:
        found["LabelSpreading"] = _spread(points, y, kernel="knn", n_jobs=bench.threads)

    *times, peer = race(partial(ours, "harmonic"), partial(ours, "poisson"), theirs)
    target = _accuracy(found["LabelSpreading"], truth, y)
    yield Result("LabelSpreading's accuracy", "blobs", target, "%")
    for method, seconds in zip(("harmonic", "poisson"), times, strict=True):
        least = round(target, 1) if method == GraphClassifier().method else None
        what = f"GraphClassifier, {method}, end to end"
        yield Result(what, "blobs", peer / seconds, "×", 5, None, seconds, peer)
        yield Result("Its accuracy", "blobs", _accuracy(found[method], truth, y), "%", least)
    fitted = EigenfunctionClassifier(device="cpu").fit(points, y)
    yield Result(
        "Eigenfunctions' accuracy", "blobs", _accuracy(fitted.predict(points), truth, y), "%"
    )

    digits, truth = load_digits(return_X_y=True)
    g = pg.knn_graph(digits, weights="gaussian", device="cpu")
    yield from _on_a_graph("digits, 100 labels", g, truth, 100)
    for g, truth in _facebook(bench):
        yield from _on_a_graph("facebook, 1% of labels", g, truth, len(truth) // 100)


def propagation(bench: Bench) -> Iterator[Result]:
    """GraphLearning bounds its scaled residual by `tol`. Ours is set to give no larger an error."""
    points, truth = _blobs()
    cases = [("blobs", pg.knn_graph(points, device="cpu"), _few(truth, 200))]
    cases += [("facebook", g, _few(truth, len(truth) // 100)) for g, truth in _facebook(bench)]
    for name, g, y in cases:
        known, exact = (
            np.flatnonzero(y >= 0),
            pg.propagate_labels(g, y, "harmonic", tol=1e-12).probabilities,
        )
        model = graphlearning.ssl.laplace(scipy.sparse.csr_matrix(g.to_scipy()), tol=1e-5)
        peer = partial(model.fit, known, y[known])
        allowed = abs(peer() - exact).max()
        for tol in 10.0 ** -np.arange(5, 12, 0.2):
            ours = partial(pg.propagate_labels, y=y, method="harmonic", tol=tol)
            if abs(ours(g).probabilities - exact).max() <= allowed:
                break
        what = f"Harmonic at tol={tol:.1e}, against GraphLearning's Laplace at 1e-05"
        yield bench.compare(what, name, g, ours, peer, at_least=3)


def _clouds(n: int = 100_000) -> dict[str, np.ndarray]:
    """Each has 128 features."""
    random = np.random.default_rng(0)
    photos = (image.mean(axis=2) for image in load_sample_images().images)
    patches = [
        extract_patches_2d(each, (8, 16), max_patches=n // 2, random_state=0) for each in photos
    ]
    return {
        "bent blobs": np.tanh(_blobs(n)[0] @ random.normal(0, 0.03, (16, 128))),
        "200 clusters": make_blobs(n, 128, centers=200, random_state=0)[0],
        "photo patches": np.concatenate(patches).reshape(n, 128),
    }


def neighbors(bench: Bench) -> Iterator[Result]:
    """PyNNDescent's time at our recall is read off its curve over the lengths of its lists."""
    import pynndescent  # its import and first call compile for minutes

    for name, points in _clouds().items():
        narrow, sample = points.astype(np.float32), np.arange(0, len(points), 50)
        distances = cdist(points[sample], points)
        distances[np.arange(len(sample)), sample] = np.inf
        tenth = np.partition(distances, 9)[:, 9:10] * (1 + 1e-9)

        def timed(search: Callable[[], np.ndarray], near: np.ndarray = distances <= tenth) -> Any:
            found = []
            (seconds,) = race(lambda: found.append(search()), rounds=2)
            return seconds, np.take_along_axis(near, found[0][::50], 1).sum() / 10 / len(near)

        def theirs(k: int, narrow: np.ndarray = narrow) -> np.ndarray:
            index = pynndescent.NNDescent(
                narrow, n_neighbors=k, n_jobs=bench.threads, random_state=0
            )
            return index.neighbor_graph[0][:, :11]

        def ours(points: np.ndarray = points, **options: Any) -> np.ndarray:
            g = pg.knn_graph(points, symmetry="directed", device="cpu", **options)
            return g.indices.reshape(-1, 10)

        theirs(11, narrow[:5000])
        times, recalls = zip(
            *(timed(partial(theirs, k)) for k in (13, 16, 20, 25, 32)), strict=True
        )
        for wanted in (0.95, 0.98):
            seconds, recall = timed(partial(ours, method="approximate", recall=wanted))
            peer = float(
                np.interp(
                    np.log(1 - recall + 1e-9),
                    np.log(1 - np.array(recalls[::-1]) + 1e-9),
                    times[::-1],
                )
            )
            what = f"Against PyNNDescent, both at a recall of {recall:.1%}"
            yield Result(what, name, peer / seconds, "×", 1, None, seconds, peer)
            yield Result("Our recall", name, 100 * recall, "%", at_least=100 * wanted)
    yield Result("The exact search", name, race(ours, rounds=1)[0], " s")


def eigenfunctions(bench: Bench) -> Iterator[Result]:
    random, n = np.random.default_rng(0), 10_000_000
    truth, points = random.integers(0, 10, n), random.standard_normal((n, 32), np.float32)
    points += random.standard_normal((10, 32), np.float32)[truth]
    y = np.where(np.arange(n) < 1000, truth, -1)

    def learn(count: int) -> np.ndarray:
        return pg.fit_eigenfunctions(points[:count], y[:count], device="cpu").predict(
            points[:count]
        )

    small, large = race(partial(learn, n // 10), partial(learn, n), rounds=2)
    what = "Fit and predict: 10,000,000 points over 1,000,000"
    yield Result(what, "32 dimensions", large / small, "×", None, 12, large, small)
    tracemalloc.start()
    found = learn(n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    yield Result("Peak memory beyond the data", "32 dimensions", peak / 1e9, " GB", at_most=1)
    yield Result("Accuracy", "32 dimensions", _accuracy(found, truth, y), "%")
