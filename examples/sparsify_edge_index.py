"""Sparsifying an edge_index before training: a fifth of the messages, nearly the same layer."""

import numpy as np

import pggpu as pg

random, n = np.random.default_rng(0), 2000
x = random.normal(size=(n, 3))
edge_index = pg.knn_graph(x, 100).to_edge_index()  # or a PyTorch tensor, on any device

g = pg.Graph.from_edge_index(edge_index, num_vertices=n)
h = pg.sparsify(g, num_edges=g.num_edges // 5)
index, weight = h.to_edge_index(weights=True)  # for a model, pass each to torch.from_dlpack


def mean_of_neighbors(index: np.ndarray, weight: np.ndarray) -> np.ndarray:
    sums = np.zeros_like(x)
    np.add.at(sums, index[1], weight[:, None] * x[index[0]])
    return sums / np.bincount(index[1], weight)[:, None]


before = mean_of_neighbors(*map(pg.to_numpy, g.to_edge_index(weights=True)))
after = mean_of_neighbors(pg.to_numpy(index), pg.to_numpy(weight))
score = 1 - np.linalg.norm(after - before) / np.linalg.norm(before)
print(f"{h.num_edges:,} of {g.num_edges:,} edges change a layer's output by {1 - score:.1%}")
