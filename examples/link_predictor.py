"""Pair features feeding a link predictor: sketch once, then featurise any batch of pairs."""

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

import pggpu as pg

random = np.random.default_rng(0)
whole = pg.knn_graph(random.random((3000, 4)), 8)  # or pg.read_graph("edges.csv")
edges = random.permutation(pg.to_numpy(whole.edges()))
test, train = np.split(edges, [1000])
g = pg.Graph.from_edges(*train.T, num_vertices=whole.num_vertices)
sketch = pg.hop_sketch(g, hops=2)


def examples(links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    pairs = np.r_[links, random.integers(0, g.num_vertices, links.shape)]
    # The links to learn from are in the sketch, and their features would give them away.
    features = pg.pair_features(sketch, pairs, without_edge=True)
    return np.log1p(pg.to_numpy(features).reshape(len(pairs), -1)), np.repeat([1, 0], len(links))


model = LogisticRegression(max_iter=1000).fit(*examples(train))
features, truth = examples(test)
score = roc_auc_score(truth, model.decision_function(features))
print(f"AUC on held-out links: {score:.3f}")
