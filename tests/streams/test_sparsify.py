import gzip

import numpy as np
import pytest

import pggpu as pg
from pggpu.io import blocks
from tests.graphs import contents, listed
from tests.spectral import dense
from tests.streams.memory import peak_bytes


def crowded(n=500):
    """Two dense halves, joined by three edges."""
    us, vs = np.triu_indices(n, 1)
    return np.r_[np.c_[us, vs][(us < n // 2) == (vs < n // 2)], [[i, n - 1 - i] for i in range(3)]]


def in_order(edges, order):
    sorted_edges = edges[np.lexsort(edges.T[::-1])]
    return sorted_edges if order == "sorted" else np.random.default_rng(0).permutation(edges)


EDGES = crowded(700)
WHOLE = pg.Graph.from_edges(*EDGES.T, device="cpu")


@pytest.mark.parametrize("parts", [2, 8, 32])
@pytest.mark.parametrize("order", ["random", "sorted"])
def test_the_request_is_met_with_few_more_edges(parts, order):
    h = pg.sparsify_stream(
        np.array_split(in_order(EDGES, order), parts), 0.6, seed=parts, device="cpu"
    )
    assert dense.spectral_error(WHOLE, h) <= 0.6
    assert h.num_edges <= 1.5 * pg.sparsify(WHOLE, 0.6).num_edges


def test_both_directions_are_one_edge_unless_they_add_up():
    batches = np.array_split(np.r_[EDGES, EDGES[::-1, ::-1], EDGES[::3]], 9)
    h = pg.sparsify_stream(batches, 0.6, device="cpu")
    assert dense.spectral_error(WHOLE, h) <= 0.6
    assert h.weights.sum() == pytest.approx(len(EDGES), rel=0.02)
    summed = pg.sparsify_stream(batches, 0.6, combine="sum", device="cpu")
    assert summed.weights.sum() == pytest.approx(sum(map(len, batches)), rel=0.02)


def test_a_ridge_and_a_count():
    batches = np.array_split(in_order(EDGES, "random"), 8)
    ridge = pg.sparsify_stream(batches, 0.5, gamma=500.0, device="cpu")
    assert dense.spectral_error(WHOLE, ridge, 500.0) <= 0.5
    counted = pg.sparsify_stream(batches, num_edges=7000, device="cpu")
    assert (counted.num_edges, dense.spectral_error(WHOLE, counted) < 0.6) == (7000, True)


def test_memory_does_not_grow_with_the_stream():
    def peak(batches):
        rng = np.random.default_rng(0)
        stream = (rng.integers(0, 900, (20_000, 2)) for _ in range(batches))
        return peak_bytes(lambda: pg.sparsify_stream(stream, 0.9, combine="sum", device="cpu"))

    peak(3)  # compiles
    assert peak(30) < 1.3 * peak(8)


def test_names_weights_and_empty_batches(device):
    batches = [([("b", "a"), ("c", "c")], [2, 1]), [], ([("a", "b"), ("d", "a")], [2, 5])]
    h = pg.sparsify_stream(iter(batches), device=device)
    assert (contents(h), h.device) == (
        (list("abcd"), [["a", "b"], ["a", "d"]], [2, 5], False),
        device,
    )
    assert pg.sparsify_stream([], device=device).num_vertices == 0
    with pytest.warns(pg.GraphWarning, match="recurs with different weights"):
        assert listed(
            pg.sparsify_stream([([(0, 1)], [1]), ([(1, 0)], [3])], device=device).weights
        ) == [3]
    for bad, message in [(np.ones((3, 2), int), "in a list"), ([([(0, 1)], [-1])], "negative")]:
        with pytest.raises(ValueError, match=message):
            pg.sparsify_stream(bad, device=device)


def test_thinning_on_every_device(device):
    edges = np.c_[np.triu_indices(100, 1)]
    here, there = (
        pg.sparsify_stream([edges], num_edges=150, gamma=300.0, device=d) for d in ("cpu", device)
    )
    assert listed(there.edges()) == listed(here.edges())


LINES = "".join(f"{i},{i + 1},{i % 3 + 1}.5\n" for i in range(200))
FILES = {
    "integers": ("source,target,weight\n" + LINES).encode(),
    "names": ('source,target,weight\na,"b\nc",1\n' + LINES + '"x\ny",a,2').encode(),
    "gzip": gzip.compress(LINES.encode()),
    "utf-16": LINES.replace("\n", "\r\n").encode("utf-16"),
    "comments": ("# note\n" * 50 + LINES.replace("\n", "\n# more\n")).encode(),
    "no edges": b"source,target\n",
}


@pytest.mark.parametrize("data", FILES.values(), ids=FILES.keys())
@pytest.mark.filterwarnings("ignore:.*labels are read as text")
def test_files_read_in_blocks_as_they_do_whole(data, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 128)
    (tmp_path / "g.csv").write_bytes(data)
    g, h = pg.read_graph(tmp_path / "g.csv"), pg.sparsify_stream(tmp_path / "g.csv")
    assert contents(h)[:2] == contents(g)[:2]
    assert g.weights is None or listed(h.weights) == listed(g.weights)
    pg.write_graph(g, tmp_path / "g.parquet")
    assert contents(pg.sparsify_stream(tmp_path / "g.parquet")) == contents(h)


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ("7\n", "line 201: the edge has no target"),
        ("x,1,1\n", "line 201: 'x' is no integer"),
        ("1,2,\0", "line 201: a NUL"),
    ],
)
def test_a_late_fault_names_its_line(tail, message, tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 128)
    (tmp_path / "g.csv").write_text(LINES + tail)
    with pytest.raises(pg.GraphFileError, match=message):
        pg.sparsify_stream(tmp_path / "g.csv")
