"""Sketching a stream, and mining edges that stream past a sketch."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import pggpu as pg
from pggpu.io import blocks
from tests.graphs import SMALL, by_vertex, from_pairs, listed, with_weak_sketches
from tests.sketches.test_alone import SIZES, every_kind, state
from tests.streams.memory import peak_bytes

pytestmark = with_weak_sketches

EDGES = np.array(SMALL["skewed"].edges)[::2]
NAMINGS = {
    "from 0": np.arange(400),
    "sparse": np.arange(400) * 2**33 - 2**40,
    "strings": np.array([f"v{v}" for v in range(400)], object),
    "beyond 64 bits": np.array([v + 2**70 * (v > 390) for v in range(400)], object),
}
every_naming = pytest.mark.parametrize("names", NAMINGS.values(), ids=NAMINGS)


def scrambled(edges, seed):
    """Repeat some edges in either direction, add loops, shuffle, and cut into uneven batches."""
    random = np.random.default_rng(seed)
    edges = random.permutation(np.r_[edges, edges[::3, ::-1], edges[::7], edges[:20, [0, 0]]])
    return np.split(edges, np.sort(random.integers(0, len(edges), 1 + 2 * seed)))


@every_naming
@every_kind
def test_any_order_and_batching_gives_the_sketch_of_the_whole(kind, size, names, device):
    whole = state(pg.sketch(from_pairs(names[EDGES], "cpu"), kind, size=size, seed=4))
    for batches in (
        scrambled(names[EDGES], 0),
        scrambled(names[EDGES], 3),
        np.array_split(names[EDGES], 4),
    ):
        streamed = pg.sketch_stream(iter(batches), kind, size=size, seed=4, device=device)
        assert (state(streamed), streamed.graph, streamed.device) == (whole, None, device)


@pytest.mark.parametrize("options", [{"bits": 16}, {"kind": "bloom", "hashes": 3}], ids=str)
def test_threads_that_contend_for_rows_lose_nothing(options):
    g = pg.kronecker_graph(13, 32, device="cpu")
    pg.set_num_threads(8)
    streamed = pg.sketch_stream(scrambled(g.edges(), 1), size=256, device="cpu", **options)
    whole = pg.sketch(g, **{"kind": "bbit"} | options, size=256)
    assert np.array_equal(streamed.table, whole.table[g.degrees > 0])


def test_scores_and_intervals_agree_across_devices(device):
    pairs = EDGES[::5]
    for kind, size in SIZES.items():
        ours, theirs = (
            pg.sketch_stream([EDGES], kind, size=size, device=d) for d in (device, "cpu")
        )
        assert listed(ours.degrees) == listed(theirs.degrees)
        for measure in ("jaccard", "overlap", "total_neighbors", "common_neighbors"):
            found, expected = (
                pg.similarity(s, pairs, measure, intervals=True) for s in (ours, theirs)
            )
            assert listed(found[0]) == listed(expected[0])
            assert np.allclose([listed(part) for part in found], expected, rtol=1e-12)


@every_naming
@pytest.mark.parametrize("suffix", [".csv", ".tsv.gz", ".parquet"])
def test_files_of_many_blocks(suffix, names, tmp_path, monkeypatch):
    if suffix == ".parquet" and names is NAMINGS["beyond 64 bits"]:
        suffix = ".txt"  # Parquet has no such integers
    monkeypatch.setattr(blocks, "BLOCK_BYTES", 4000)
    g, path = from_pairs(names[EDGES], "cpu"), tmp_path / f"edges{suffix}"
    pg.write_graph(g, path)
    sketch = pg.sketch_stream(path, device="cpu")
    assert state(sketch) == state(pg.sketch(g, "bbit", size=128))
    pairs, scores = zip(*pg.similarity_stream(sketch, path), strict=True)
    assert len(pairs) > 1
    assert listed(np.concatenate(pairs)) == listed(g.edges())
    assert listed(np.concatenate(scores)) == listed(pg.similarity(sketch, g.edges()))


@pytest.mark.filterwarnings("ignore:.*labels are read as text")
def test_reading_options_and_numbers_that_are_names(tmp_path):
    pd.DataFrame({"when": [1, 2, 3], "a": ["x", "x", "x"], "b": ["7", "8", "9"]}).to_csv(
        tmp_path / "e.csv", index=False
    )
    (tmp_path / "pairs.txt").write_text("7 8\n8 9\n")
    sketch = pg.sketch_stream(tmp_path / "e.csv", columns=("a", "b"), device="cpu")
    ((pairs, scores),) = pg.similarity_stream(sketch, tmp_path / "pairs.txt")
    assert (listed(pairs), listed(scores)) == ([["7", "8"], ["8", "9"]], [1, 1])


def test_streamed_scores_come_batch_by_batch_with_intervals(device):
    g, batches = from_pairs(EDGES, device), scrambled(EDGES, 1)
    for source in (g, pg.sketch(g, "bbit").detach()):
        results = pg.similarity_stream(source, batches, "cosine", intervals=True, confidence=0.8)
        for batch, (pairs, parts) in zip(batches, results, strict=True):
            expected = pg.similarity(source, batch, "cosine", intervals=True, confidence=0.8)
            assert listed(pairs) == listed(batch)
            assert list(map(listed, parts)) == list(map(listed, expected))


@every_naming
def test_streamed_clusters_equal_networkxs_components(names, device):
    edges = names[EDGES]
    sketch = pg.sketch_stream([edges], device=device)
    scores = pg.to_numpy(pg.similarity(sketch, edges))
    kept = nx.empty_graph(listed(sketch.vertices))
    kept.add_edges_from(listed(edges[scores > 0.06]))
    parts = sorted(nx.connected_components(kept), key=min)
    assert 20 < len(parts) < 380
    for batches in (scrambled(edges, 2), np.array_split(edges, 25)):
        found = pg.jarvis_patrick(sketch, 0.06, "jaccard", edges=batches)
        assert by_vertex(sketch, found) == {v: i for i, part in enumerate(parts) for v in part}


def test_many_labels_are_found_by_hashing(device):
    labels = np.random.default_rng(0).permutation(3000) * 1_000_003 - 10**9
    g = pg.Graph.from_edges(labels[:-1], labels[1:], device=device)
    pairs = np.tile(np.c_[labels[:-2], labels[2:]], (3, 1))
    assert listed(pg.similarity(g, pairs, "common_neighbors")) == [1] * len(pairs)
    with pytest.raises(ValueError, match=r"^12 in pairs is not a vertex"):
        pg.similarity(g, np.r_[pairs, [[labels[0], 12]]])


def test_memory_does_not_grow_with_the_edges():
    def peak(batches):
        def stream():
            random = np.random.default_rng(0)
            return (random.integers(0, 20_000, (50_000, 2)) for _ in range(batches))

        def cluster():
            sketch = pg.sketch_stream(stream(), device="cpu")
            pg.jarvis_patrick(sketch, 0.01, "jaccard", edges=stream())

        return peak_bytes(cluster)

    peak(1)  # compiles
    assert peak(80) < 1.2 * peak(10)


def test_an_error_bounds_every_pairs_standard_error():
    g = pg.Graph.from_networkx(SMALL["dense"], device="cpu")
    for kind in ("auto", "khash"):
        sketch = pg.sketch_stream([g.edges()], kind, error=0.05, device="cpu")
        assert sketch.size == 100
        assert (pg.similarity(sketch, g.edges()) - pg.similarity(g)).std() <= 0.05


def test_nothing_there(device):
    for batches in ([], [[]]):
        sketch = pg.sketch_stream(batches, device=device)
        assert (listed(sketch.vertices), listed(sketch.degrees), sketch.nbytes) == ([], [], 0)
        assert listed(pg.jarvis_patrick(sketch, 0, edges=batches)) == []
    looped = pg.sketch_stream([[("a", "a")]], device=device)
    assert by_vertex(looped, looped.degrees) == {"a": 0}
    assert [listed(part) for part in pg.similarity(looped, [("a", "a")], intervals=True)][:2] == [
        [0],
        [0],
    ]


@pytest.mark.parametrize(
    ("batches", "options", "error", "message"),
    [
        ([[(1, 2)], [("a", "b")]], {}, TypeError, "all integers or all strings"),
        ([[("a", "b")], [(1, 2)]], {}, TypeError, "all integers or all strings"),
        (np.zeros((5, 2), int), {}, ValueError, "put a single array of edges in a list"),
        (7, {}, TypeError, "a path or batches"),
        ([], {"header": True}, TypeError, "header is no option"),
        ("edges.csv", {"budget": 0.2}, TypeError, "budget is no option of sketch_stream"),
        ([], {"kind": "hybrid"}, ValueError, "needs the graph"),
        ([], {"kind": "bloom", "error": 0.1}, ValueError, "depends on the degrees"),
        ([], {"error": 0.001}, ValueError, "needs a size of 250,000"),
        ([], {"error": 0.1, "size": 8}, ValueError, "not both"),
    ],
)
def test_bad_streams(batches, options, error, message):
    with pytest.raises(error, match=message):
        pg.sketch_stream(batches, device="cpu", **options)


def test_an_unknown_vertex_is_refused_before_any_kernel(device):
    sketch = pg.sketch_stream([[(1, 2)]], device=device)
    with pytest.raises(ValueError, match="3 in edges is not a vertex"):
        pg.jarvis_patrick(sketch, 0, edges=[[(1, 3)]])
    with pytest.raises(ValueError, match="unknown measure"):
        pg.similarity_stream(sketch, [], "dice")  # at once, and not at the first batch
