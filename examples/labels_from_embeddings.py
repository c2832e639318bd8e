"""Labels from embeddings: three labelled images of each digit, and a class for all 1,797."""

import numpy as np
from sklearn.datasets import load_digits

import pggpu as pg

embeddings, truth = load_digits(return_X_y=True)  # or a model's output, as a tensor on any device
y = np.full(len(truth), -1)
for digit in range(10):
    y[np.flatnonzero(truth == digit)[:3]] = digit

g = pg.knn_graph(embeddings, 10, metric="cosine", weights="self_tuning")
result = pg.propagate_labels(g, y, "poisson")
score = (pg.to_numpy(result.labels) == truth).mean()
print(f"{score:.1%} right, from {(y >= 0).sum()} labels")
