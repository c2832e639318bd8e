"""Learning labels, against scikit-learn, NetworkX and GraphLearning."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import graphlearning
import networkx as nx
import numpy as np
import scipy.sparse
from sklearn.datasets import load_digits, load_sample_images, make_blobs
from sklearn.feature_extraction.image import extract_patches_2d
from sklearn.metrics import euclidean_distances
from sklearn.semi_supervised import LabelSpreading

import pggpu as pg
from bench.figures import Figure, Table
from bench.graphs import numbered
from bench.measure import Bench, on
from bench.stopwatch import race, timed
from pggpu.interop.sklearn import EigenfunctionClassifier, GraphClassifier
from pggpu.io.vertex_tables import read_classes
from pggpu.learn.propagation import METHODS

_PAGE_LABELS = 224  # 1% of facebook


def _blobs(n: int) -> tuple[np.ndarray, np.ndarray]:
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
    if bench.has("facebook"):
        g = pg.read_graph(bench.folder / "facebook_edges.csv", device="cpu")
        truth = read_classes(bench.folder / "facebook_labels.csv", g.vertices.tolist(), None)[1]
        if bench.rehearsal:
            g = g.subgraph(np.argsort(g.degrees)[-2000:]).largest_component()
        yield numbered(g), truth[g.vertices]


def _on_a_graph(name: str, g: pg.Graph, truth: np.ndarray, count: int) -> Iterator[Figure]:
    """Everyone gets the same graph, and the same three draws of the labels."""
    matrix, graph = scipy.sparse.csr_matrix(g.to_scipy()), g.to_networkx()

    def by_networkx(y: np.ndarray) -> np.ndarray:
        labelled = graph.copy()
        nx.set_node_attributes(labelled, {v: y[v] for v in np.flatnonzero(y >= 0)}, "label")
        return np.array(nx.node_classification.harmonic_function(labelled))

    learners = {f"`{m}`": lambda y, m=m: pg.propagate_labels(g, y, m).labels for m in METHODS}
    learners |= {
        "scikit-learn": partial(_spread, g.vertices[:, None], kernel=lambda *_: matrix.copy()),
        "NetworkX": by_networkx,
        "GraphLearning Laplace": partial(_graphlearning, graphlearning.ssl.laplace, matrix),
        "GraphLearning Poisson": partial(_graphlearning, graphlearning.ssl.poisson, matrix),
    }
    draws = [_few(truth, count, seed) for seed in range(3)]
    table = Table("Accuracy on one graph", "Method")
    for title, learn in learners.items():
        yield table.cell(title, name, np.mean([_accuracy(learn(y), truth, y) for y in draws]), "%")


def labels(bench: Bench) -> Iterator[Figure]:
    points, truth = _blobs(bench.size(50_000, 1000))
    y, table = _few(truth, 200), Table(f"From 200 labels to {len(points):,} points", "Learner")

    def ours(method: str) -> np.ndarray:
        return GraphClassifier(method=method, device="cpu").fit(points, y).transduction_

    learners = {
        "`GraphClassifier`": partial(ours, "poisson"),
        "The same, `harmonic`": partial(ours, "harmonic"),
        "`EigenfunctionClassifier`": (
            lambda: EigenfunctionClassifier(device="cpu").fit(points, y).predict(points)
        ),
        "scikit-learn's `LabelSpreading`": (
            partial(_spread, points, y, kernel="knn", n_jobs=bench.threads)
        ),
    }
    for row, learn in learners.items():
        found = []
        (seconds,) = race(lambda learn=learn, found=found: found.append(learn()))
        yield table.cell(row, "Time", seconds, " s")
        yield table.cell(row, "Accuracy", _accuracy(found[0], truth, y), "%")

    digits, truth = load_digits(return_X_y=True)
    g = pg.knn_graph(digits, weights="gaussian", device="cpu")
    yield from _on_a_graph("digits, 100 labels", g, truth, 100)
    for g, truth in _facebook(bench):
        yield from _on_a_graph("facebook, 1% of labels", g, truth, _PAGE_LABELS)


def propagation(bench: Bench) -> Iterator[Figure]:
    """GraphLearning bounds its scaled residual by `tol`. Ours is set to give no larger an error."""
    points, truth = _blobs(bench.size(50_000, 1000))
    table = Table("Harmonic propagation, at no larger an error")
    cases = [("blobs", pg.knn_graph(points, device="cpu"), _few(truth, 200))]
    cases += [("facebook", g, _few(truth, _PAGE_LABELS)) for g, truth in _facebook(bench)]
    for name, g, y in cases:
        known, exact = (
            np.flatnonzero(y >= 0),
            pg.propagate_labels(g, y, "harmonic", tol=1e-12).probabilities,
        )
        model = graphlearning.ssl.laplace(scipy.sparse.csr_matrix(g.to_scipy()), tol=1e-5)
        peer = partial(model.fit, known, y[known])
        allowed = abs(peer() - exact).max()
        for tol in 10.0 ** -np.arange(5, 12, 0.25):
            ours = partial(pg.propagate_labels, y=y, method="harmonic", tol=tol)
            if abs(ours(g).probabilities - exact).max() <= allowed:
                break
        seconds, theirs = race(on(g, ours), peer)
        yield from table.race(name, seconds, {"GraphLearning": theirs}, at_least=3)


def _clouds(n: int) -> dict[str, np.ndarray]:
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


def neighbors(bench: Bench) -> Iterator[Figure]:
    """PyNNDescent's time at our recall is read off its curve over the lengths of its lists."""
    import pynndescent  # its import and first call take long to compile

    table = Table("10 approximate neighbours", "Points")
    for name, points in _clouds(bench.size(50_000, 1000)).items():
        narrow, sample = points.astype(np.float32), np.arange(0, len(points), 50)
        distances = euclidean_distances(points[sample], points)
        distances[np.arange(len(sample)), sample] = np.inf
        tenth = np.partition(distances, 9)[:, 9:10] * (1 + 1e-9)

        def judged(search: Callable[[], np.ndarray], near: np.ndarray = distances <= tenth) -> Any:
            seconds, found = timed(search)
            return seconds, np.take_along_axis(near, found[::50], 1).sum() / 10 / len(near)

        def theirs(k: int, narrow: np.ndarray = narrow) -> np.ndarray:
            index = pynndescent.NNDescent(
                narrow, n_neighbors=k, n_jobs=bench.threads, random_state=0
            )
            return index.neighbor_graph[0][:, :11]

        def ours(points: np.ndarray = points) -> np.ndarray:
            g = pg.knn_graph(points, symmetry="directed", method="approximate", device="cpu")
            return g.indices.reshape(-1, 10)

        theirs(11, narrow[:5000])
        times, recalls = np.transpose([judged(partial(theirs, k)) for k in (32, 24, 17, 12)])
        seconds, recall = min(judged(ours), judged(ours))
        peer = np.interp(np.log(1 - recall + 1e-9), np.log(1 - recalls + 1e-9), times)
        yield from table.race(name, seconds, {"PyNNDescent": float(peer)}, at_least=1)
        yield table.cell(name, "Recall", 100 * recall, "%", at_least=95)
