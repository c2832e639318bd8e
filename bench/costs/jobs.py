"""The graphs and the jobs that are counted, or timed on a card. Earlier commits run them too."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import pggpu as pg
from bench.graphs import FILES, numbered
from pggpu.distances.arcs import arcs_of, distances_from_each

Job = Callable[[], Any]

_LINKED_VERTICES, _ADVISED_VERTICES = 2048, 16
_FEWEST_POINTS = _FEWEST_LEAVES = 5000


def mesh(side: int) -> pg.Graph:
    cells = np.arange(side**2).reshape(side, side)
    sides = [(cells[1:], cells[:-1]), (cells.T[1:], cells.T[:-1]), (cells[1:, 1:], cells[:-1, :-1])]
    return pg.Graph.from_edges(*np.hstack([np.reshape(ends, (2, -1)) for ends in sides]))


def _facebook(folder: Path) -> pg.Graph:
    return pg.read_graph(folder / FILES["facebook"])


def _facebook_squared(folder: Path) -> pg.Graph:
    matrix = pg.read_graph(folder / FILES["facebook"], device="cpu").to_scipy()
    return pg.Graph.from_scipy((matrix @ matrix + matrix) > 0)


def _real(name: str, folder: Path) -> pg.Graph:
    g = pg.read_graph(folder / FILES[name], weights=False, device="cpu")
    return numbered(g).to("cuda")


GRAPHS: dict[str, Callable[[Path], pg.Graph]] = {
    "kron15": lambda _: pg.kronecker_graph(15),
    "mesh": lambda _: mesh(128),
    "facebook": _facebook,
    "fb2": _facebook_squared,
    "kron15d": lambda _: pg.kronecker_graph(15, 256),
    "kron17": lambda _: pg.kronecker_graph(17),
    "kron18": lambda _: pg.kronecker_graph(18),
    "web": partial(_real, "web"),
    "words": partial(_real, "words"),
}


def _building(g: pg.Graph) -> Job:
    ends = g.edge_ends()
    return lambda: pg.Graph.from_edges(*ends, num_vertices=g.num_vertices, device=g.device)


def _building_in_passes(g: pg.Graph) -> Job:
    ends = g.edge_ends()

    def job() -> pg.Graph:
        with patch("pggpu.graph.graph._MOST_AT_ONCE", 0):  # as if the graph were large
            return pg.Graph.from_batches(
                lambda: [ends], num_vertices=g.num_vertices, device=g.device
            )

    return job


def _scoring(kind: str, g: pg.Graph) -> Job:
    return partial(pg.similarity, pg.sketch(g, kind))


def _some_vertices(g: pg.Graph) -> np.ndarray:
    return np.random.default_rng(0).permutation(g.num_vertices)[:_LINKED_VERTICES]


def _links(g: pg.Graph) -> Job:
    return partial(pg.predict_links, g, 10, _some_vertices(g))


def _two_sided(g: pg.Graph) -> pg.Bipartite:
    return pg.Bipartite.from_scipy(g.to_scipy(), device=g.device)


def _recommending(g: pg.Graph) -> Job:
    return partial(pg.recommend, _two_sided(g), 10, _some_vertices(g)[:_ADVISED_VERTICES])


def _around_a_hub(g: pg.Graph) -> Job:
    """A weighted star with a leaf for each vertex."""
    leaves = np.arange(1, max(g.num_vertices, _FEWEST_LEAVES) + 1)
    weights = np.random.default_rng(0).uniform(1, 100, len(leaves))
    star = pg.Graph.from_edges(0 * leaves, leaves, weights, device=g.device)
    return partial(pg.most_similar, star, 10, leaves[:_LINKED_VERTICES], weighted=True)


def _with_lengths(g: pg.Graph) -> pg.Graph:
    lengths = np.random.default_rng(0).uniform(1, 100, g.num_edges)
    return pg.Graph.from_edges(
        *g.edge_ends(), lengths, num_vertices=g.num_vertices, device=g.device
    )


def _one_way(g: pg.Graph) -> pg.Graph:
    """Give each edge a random direction."""
    ends = np.random.default_rng(0).permuted(pg.to_numpy(g.edges()), axis=1)
    return pg.Graph.from_edges(*ends.T, num_vertices=g.num_vertices, directed=True, device=g.device)


def _search(weighted: bool, g: pg.Graph) -> Job:
    g = _with_lengths(g)
    arcs, start = arcs_of(g, weighted), g.edge_ends()[0][g.num_edges // 2 :][:1]
    return partial(distances_from_each, g.backend, arcs, start)


def _smoothing(g: pg.Graph) -> Job:
    signals = g.backend.asarray(np.random.default_rng(0).normal(size=(g.num_vertices, 8)))
    return partial(pg.smooth, g, signals, 1.0)


def _eliminating(g: pg.Graph) -> Job:
    signals = g.backend.asarray(np.random.default_rng(0).normal(size=(g.num_vertices, 8)))
    return lambda: pg.Solver(g, gamma=0.01, preconditioner="elimination").solve(signals, 1e-6)


def _batches(g: pg.Graph, spacing: int = 1) -> list[Any]:
    edges = g.edges() * spacing
    return [edges[::2], edges[1::2]]


def _streamed(batches: list[Any], kind: str, device: str) -> pg.Sketch:
    return pg.sketch_stream(batches, kind, size=64 if kind == "bloom" else 16, device=device)


def _streaming(kind: str, spacing: int, g: pg.Graph) -> Job:
    """Sketch a stream, and search it. Labels that lie far apart are numbered by a hash table."""
    batches = _batches(g, spacing)
    asked = batches[0][:: g.num_edges // 2 // _ADVISED_VERTICES + 1, 0]
    return lambda: pg.most_similar(_streamed(batches, kind, g.device), 10, asked)


def _merging(g: pg.Graph) -> Job:
    halves = [_streamed([batch], "khash", g.device) for batch in _batches(g)]
    return partial(pg.Sketch.merge, *halves)


def _bounding(g: pg.Graph) -> Job:
    return partial(pg.similarity, pg.sketch(g, "bbit"), g.edges(), intervals=True)


def _estimating(method: str) -> Callable[[pg.Graph], Job]:
    return _calling(pg.estimate_triangles, method, error=0.05)


def _nearest(method: str, g: pg.Graph) -> Job:
    """Points of three dimensions among 32. Fewer would always be searched exactly."""
    random, count = np.random.default_rng(0), max(g.num_vertices // 8, _FEWEST_POINTS)
    points = g.backend.asarray(random.normal(size=(count, 3)) @ random.normal(size=(3, 32)))
    return partial(pg.knn_graph, points, 5, method=method, device=g.device)


def _as_texts(g: pg.Graph) -> list[str]:
    """A vertex's text names its neighbours, so the lengths are as skewed as the degrees. Every
    tenth is given twice, the second time with one more word."""
    matrix = g.to_scipy()
    rows = np.split(matrix.indices, matrix.indptr[1:-1])
    texts = [" ".join(f"Word{v}," for v in row.tolist()) for row in rows]
    return texts + [f"{text} é" for text in texts[::10]]


def _of_texts(function: Callable[..., Any], g: pg.Graph, **options: Any) -> Job:
    return partial(function, _as_texts(g), **options, device=g.device)


def _querying(g: pg.Graph) -> Job:
    index = pg.SetIndex(pg.Bipartite.from_texts(texts := _as_texts(g), device=g.device))
    return partial(index.query, texts[:: len(texts) // _LINKED_VERTICES + 1], threshold=0.8)


def _path(weighted: bool, g: pg.Graph) -> Job:
    g = _with_lengths(g)
    ends = np.random.default_rng(0).choice(pg.to_numpy(g.largest_component().vertices), 2).tolist()
    job = partial(pg.shortest_path, g, *ends, weighted=weighted)
    job()  # which makes the scratch
    return job


def _calling(function: Callable[..., Any], *arguments: Any, **options: Any) -> Callable[..., Job]:
    return lambda g: partial(function, g, *arguments, **options)


# Each prepares a job on a graph that is on the device. Only the job itself is counted.
JOBS: dict[str, Callable[[pg.Graph], Job]] = {
    "building": _building,
    "building-in-passes": _building_in_passes,
    "generating": lambda g: partial(
        pg.kronecker_graph, g.num_vertices.bit_length() - 1, device=g.device
    ),
    "components": _calling(pg.connected_components),
    "triangles": _calling(pg.count_triangles),
    "vertex-triangles": _calling(pg.vertex_triangles),
    "sampled-triangles": _estimating("sampling"),
    "doulion-triangles": _estimating("doulion"),
    "colorful-triangles": _estimating("colorful"),
    "bloom-triangles": _estimating("bloom"),
    "sketched-clustering": lambda g: partial(
        pg.clustering_coefficient, pg.sketch(g, "bbit"), intervals=True
    ),
    "4-cliques": _calling(pg.count_cliques, 4),
    "5-cliques": _calling(pg.count_cliques, 5),
    "maximal-cliques": lambda g: partial(next, pg.maximal_cliques(g)),
    "maximum-clique": _calling(pg.maximum_clique),
    "sampled-cliques": _calling(pg.estimate_cliques, 8, "sampling", error=0.05),
    "motifs": _calling(pg.count_motifs),
    "orbits": _calling(pg.orbit_counts),
    "triads": lambda g: partial(pg.count_motifs, _one_way(g), 3),
    "butterflies": lambda g: partial(pg.vertex_butterflies, _two_sided(g)),
    "densest": _calling(pg.densest_subgraph),
    "jaccard": _calling(pg.similarity),
    "clusters": _calling(pg.jarvis_patrick, threshold=0.05, measure="jaccard"),
    "adamic-adar": _calling(pg.similarity, measure="adamic_adar"),
    "default-sketch": _calling(lambda g: pg.similarity(pg.sketch(g))),
    "bloom-scores": partial(_scoring, "bloom"),
    "bbit-scores": partial(_scoring, "bbit"),
    "adaptive-scores": partial(_scoring, "adaptive"),
    "bbit-bounds": _bounding,
    "bloom-adamic-adar": lambda g: partial(
        pg.similarity, pg.sketch(g, "bloom", size=1024), g.edges()[::16], "adamic_adar"
    ),
    "bbit-sketch": _calling(pg.sketch, "bbit"),
    "khash-sketch": _calling(pg.sketch, "khash", size=16),
    "adaptive-sketch": _calling(pg.sketch, "adaptive"),
    "streamed-labels": partial(_streaming, "bbit", 10**9),
    "streamed-bloom": lambda g: partial(_streamed, _batches(g), "bloom", g.device),
    "streamed-search": partial(_streaming, "onehash", 1),
    "merging": _merging,
    "bottom-k": _calling(pg.sketch, "onehash", size=32),
    "links": _links,
    "most-similar": lambda g: partial(pg.most_similar, g, 10, _some_vertices(g)),
    "around-a-hub": _around_a_hub,
    "similar-pairs": lambda g: partial(pg.similar_pairs, g, 0.7),
    "similar-groups": lambda g: partial(pg.similar_groups, g, 0.7),
    "hashed-pairs": lambda g: partial(pg.similar_pairs, pg.sketch(g, "bbit", size=128), 0.7),
    "shingles": lambda g: _of_texts(pg.Bipartite.from_texts, g),
    "signatures": lambda g: _of_texts(pg.sketch_texts, g),
    "folded-signatures": lambda g: _of_texts(pg.sketch_texts, g, unit="char", normalize=True),
    "deduplicate": lambda g: _of_texts(pg.deduplicate, g),
    "index-queries": _querying,
    "diamonds": _calling(pg.top_pairs, 10, "diamond", samples=100_000),
    "weighted-jaccard": lambda g: partial(pg.similarity, _with_lengths(g), weighted=True),
    "recommend": _recommending,
    "subgraph": lambda g: partial(g.subgraph, g.degrees > g.degrees.mean()),
    "strong-components": lambda g: partial(pg.connected_components, _one_way(g), strong=True),
    "cores": lambda g: partial(pg.core_numbers, g),
    "trusses": lambda g: partial(pg.truss_numbers, g),
    "clique-lists": lambda g: partial(next, pg.list_cliques(g)),
    "directed-clustering": lambda g: partial(pg.clustering_coefficient, _one_way(g)),
    "communities": lambda g: partial(pg.communities, g),
    "edge-betweenness": lambda g: partial(pg.edge_betweenness_centrality, g, 32),
    "eigenvector": lambda g: partial(pg.eigenvector_centrality, g, tol=1e-4),
    "katz": lambda g: partial(pg.katz_centrality, g, tol=1e-4),
    "hits": lambda g: partial(pg.hits, g, tol=1e-4),
    "hops": partial(_search, False),
    "lengths": partial(_search, True),
    "path-by-hops": partial(_path, False),
    "path-by-lengths": partial(_path, True),
    "hyperball": _calling(pg.distance_distribution, "hyperball", k=64),
    "reachability": _calling(pg.reachability_sketch, 32),
    "pair-features": lambda g: lambda: pg.pair_features(pg.hop_sketch(g, k=16), g.edges()[::16]),
    "reach-similarity": lambda g: partial(
        pg.reachability_sketch(_one_way(g), 32, kind="k_mins").jaccard, g.edges()[::16]
    ),
    "betweenness": _calling(pg.betweenness_centrality, 32),
    "weighted-betweenness": lambda g: partial(
        pg.betweenness_centrality, _with_lengths(g), 32, weighted=True
    ),
    "distance-sketch": _calling(pg.distance_sketch, 4),
    "pagerank": _calling(pg.pagerank),
    "walks": _calling(pg.random_walks, None, 20),
    "node2vec": _calling(pg.random_walks, None, 20, p=0.5, q=2),
    "neighbour-samples": lambda g: partial(pg.sample_neighbors, g, g.vertices[::16], [10, 5]),
    "features-without-edges": lambda g: partial(
        pg.pair_features, pg.hop_sketch(g, k=16), g.edges()[::64], without_edge=True
    ),
    "ego": lambda g: partial(g.ego, g.vertices[-3:], 1),
    "spanning-forest": lambda g: partial(pg.spanning_forest, _with_lengths(g)),
    "smoothing": _smoothing,
    "elimination": _eliminating,
    "embedding": lambda g: partial(pg.spectral_embedding, g.largest_component(), 4, tol=1e-2),
    "resistances": _calling(pg.effective_resistance, error=0.3),
    "exact-neighbours": partial(_nearest, "products"),
    "approximate-neighbours": partial(_nearest, "approximate"),
    "sparsify": lambda g: partial(pg.sparsify, g, num_edges=g.num_edges // 2),
}
