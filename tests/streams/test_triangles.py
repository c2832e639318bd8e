import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.streams import triangles
from tests.graphs import SMALL, every_small_graph
from tests.streams.memory import peak_bytes
from tests.streams.test_sketches import EDGES, every_naming, scrambled


def count(graph):
    return sum(nx.triangles(graph).values()) // 3


@every_small_graph
def test_exact_while_the_graph_fits(reference, device):
    edges = np.array(list(reference.edges), object).reshape(-1, 2)
    batches = scrambled(edges, 1) if len(edges) else []
    found = pg.estimate_triangles_stream(batches, max_edges=max(len(edges), 3), device=device)
    assert (found.value, found.exact) == (count(reference), True)


@every_naming
def test_order_repeats_batching_and_device_change_nothing(names, device, monkeypatch):
    monkeypatch.setattr(triangles, "_FEWEST_WAITING", 50)
    edges = names[EDGES]
    expected = pg.estimate_triangles_stream([edges], max_edges=800, device="cpu")
    monkeypatch.setattr(triangles, "_MOVED_AT_ONCE", 64)
    assert not expected.exact
    assert expected.low <= count(nx.Graph(EDGES.tolist())) <= expected.high
    for batches in (scrambled(edges, 4), np.array_split(edges, 9), [edges[::-1], edges]):
        assert pg.estimate_triangles_stream(batches, max_edges=800, device=device) == expected


@pytest.mark.parametrize("tail", [3, 5000])
def test_a_long_batch_equals_its_parts(tail):
    edges = np.random.default_rng(0).permutation(np.transpose(np.triu_indices(400, 1)))[
        : 2**16 + tail
    ]
    whole, repeated, split = (
        pg.estimate_triangles_stream(batches, max_edges=5000, device="cpu")
        for batches in ([edges], [np.r_[edges, edges]], np.array_split(edges, 50))
    )
    assert whole == repeated == split


SHAPES = {
    "skewed": SMALL["skewed"],
    "dense": SMALL["dense"],
    "book": nx.Graph([(0, 1), *((end, v) for end in (0, 1) for v in range(2, 2002))]),
    "wheel": nx.wheel_graph(1500),
    "hidden clique": nx.compose(nx.gnm_random_graph(3000, 4000, seed=0), nx.complete_graph(25)),
    "path": nx.path_graph(3000),
}


@pytest.mark.parametrize("share", [0.15, 0.5, 0.95])
@pytest.mark.parametrize("graph", SHAPES.values(), ids=SHAPES)
def test_estimates_are_unbiased_and_covered(graph, share):
    edges, truth, most = [np.array(graph.edges)], count(graph), int(share * len(graph.edges))
    runs = [
        pg.estimate_triangles_stream(edges, max_edges=most, seed=s, device="cpu")
        for s in range(200)
    ]
    values = np.array([run.value for run in runs])
    assert np.mean([run.low <= truth <= run.high for run in runs]) >= 0.9
    assert abs(values.mean() - truth) <= 4 * values.std() / 200**0.5


def test_memory_is_bounded():
    def peak(batches):
        random = np.random.default_rng(0)
        stream = (random.integers(0, 10**9, (20_000, 2)) for _ in range(batches))
        return peak_bytes(
            lambda: pg.estimate_triangles_stream(stream, max_edges=50_000, device="cpu")
        )

    peak(4)  # compiles
    assert peak(100) < 1.2 * peak(10)


def test_bad_streams():
    for first, second in [((1, 2), ("a", "b")), (("a", "b"), (1, 2))]:
        with pytest.raises(TypeError, match="all integers or all strings"):
            pg.estimate_triangles_stream([[first], [second]], device="cpu")
    with pytest.raises(ValueError, match="max_edges must be at least 3"):
        pg.estimate_triangles_stream([], max_edges=0, device="cpu")
