import numpy as np
import pytest
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score
from sklearn.neighbors import kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import pggpu as pg
from pggpu.interop.sklearn import EigenfunctionClassifier, GraphClassifier, SpectralClusterer

X, DIGITS = load_digits(return_X_y=True)
FEW = np.where(np.arange(len(X)) % 17 == 0, DIGITS, -1)


def expected_failures(estimator):
    if isinstance(estimator, SpectralClusterer):
        return {}
    return {"check_classifiers_classes": "it uses -1 as a class, which here marks the unlabelled"}


@parametrize_with_checks(
    [
        GraphClassifier(device="cpu"),
        EigenfunctionClassifier(device="cpu"),
        SpectralClusterer(2, device="cpu"),
    ],
    expected_failed_checks=expected_failures,
)
@pytest.mark.filterwarnings("ignore:the graph has .* components")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("estimator", "least"), [(GraphClassifier, 0.9), (EigenfunctionClassifier, 0.75)]
)
def test_new_digits_in_a_pipeline_with_named_classes(estimator, least):
    names = np.array([*"abcdefghij", -1], object)
    pipeline = make_pipeline(MaxAbsScaler(), estimator(device="cpu")).fit(X[::2], names[FEW[::2]])
    assert pipeline.classes_.tolist() == list("abcdefghij")
    assert pipeline.score(X[1::2], names[DIGITS[1::2]]) > least - 0.1


def test_precomputed_sparse_graphs():
    affinities = kneighbors_graph(X, 10)
    model = pg.interop.sklearn.GraphClassifier(metric="precomputed", device="cpu").fit(
        affinities, FEW
    )
    assert (model.transduction_ == DIGITS).mean() > 0.9
    assert model.score(affinities[:300], DIGITS[:300]) > 0.9
    found = SpectralClusterer(10, metric="precomputed", device="cpu").fit_predict(affinities)
    assert adjusted_rand_score(DIGITS, found) > 0.7


def test_every_device_gives_numpy(device):
    model = GraphClassifier(3, method="harmonic", device=device).fit(
        X[:40], np.where(np.arange(40) < 20, DIGITS[:40], -1)
    )
    assert (model.predict(X[:10]) == DIGITS[:10]).all()


def test_an_outlier_that_barely_joins_two_clusters():
    rng = np.random.default_rng(0)
    points = np.r_[rng.normal(size=(100, 2)), rng.normal(size=(100, 2)) + 10, [[30, -20]]]
    y = np.full(201, -1)
    y[[0, 100]] = 0, 1
    found = GraphClassifier(device="cpu").fit(points, y).transduction_
    assert found[:200].tolist() == [0] * 100 + [1] * 100
