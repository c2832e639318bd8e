"""Graphs on the host that go through a GPU in tiles."""

import inspect
import json
from functools import partial

import numpy as np
import pytest

import pggpu as pg
from bench.costs import jobs
from pggpu.backends import get_backend
from pggpu.backends.cuda.runtime import conveyor
from pggpu.backends.tiled import backend as tiled
from pggpu.backends.tiled import triangles as tiled_triangles
from pggpu.similarities.measures import MEASURES
from tests.conftest import real_gpus
from tests.emulation.device_array import default_stream
from tests.simulation.cuda_api import card

pytestmark = [
    pytest.mark.filterwarnings("ignore::pggpu.GraphWarning"),  # of weak sketches
    pytest.mark.parametrize("device", ["emulated", "simulated", *real_gpus()], indirect=True),
]


def skewed(n=250, edges=1500, **options):
    random = np.random.default_rng(0)
    ends = random.permutation(n)[(n * random.random((2, edges)) ** 3).astype(int)]
    weights = random.integers(1, 99, edges) / 8  # their sums are exact in any order
    return pg.Graph.from_edges(*ends, weights, num_vertices=n, device="cpu", **options)


def mesh(side):
    return jobs.mesh(side).to("cpu")


def fan(n):
    """A path, and two hubs that are joined to each other and to all of it."""
    path = np.arange(2, n)
    ends = np.r_[0 * path, 0 * path + 1, path[:-1], 0], np.r_[path, path, path[1:], 1]
    return pg.Graph.from_edges(*ends, np.arange(len(ends[0])) % 7 + 1.0, device="cpu")


def pairs_of(source, count=600):
    return np.random.default_rng(1).choice(source.labels.all(), (count, 2))


def assert_same(job, source, device):
    got, wanted = job(source, device=device), job(source)
    assert type(got) is type(wanted)
    np.testing.assert_array_equal(got, wanted, strict=True)


@pytest.fixture
def room(device, monkeypatch):
    """Give tiles so many bytes, and copy in many pieces. The GPU is as late as it may be."""
    monkeypatch.setattr(conveyor, "_BUFFER_BYTES", 1000)
    monkeypatch.setattr(default_stream, "lags", True)
    monkeypatch.setattr(card, "lags", True)
    monkeypatch.setattr(tiled, "_USED_SHARE", 1)
    monkeypatch.setattr(tiled, "_ROUNDING_BYTES", 0)

    def give(nbytes):
        monkeypatch.setattr(tiled, "available_bytes", lambda _: nbytes)

    get_backend(device)
    give(12_000)
    return give


@pytest.fixture
def sent(monkeypatch):
    """The bytes of each tile."""
    sizes, send = [], conveyor.Conveyor.send

    def note(self, work, *arrays, **options):
        sizes.append(sum(array.nbytes for array in arrays if array is not None))
        send(self, work, *arrays, **options)

    monkeypatch.setattr(conveyor.Conveyor, "send", note)
    return sizes


@pytest.mark.parametrize("g", [skewed, partial(mesh, 20), partial(fan, 400)])
def test_triangles_are_those_of_the_matrix(g, device, room, sent):
    joined = (g := g()).to_scipy().toarray() > 0
    wanted = ((joined @ (1.0 * joined)) * joined).sum(axis=1).astype(np.int64) // 2
    assert pg.count_triangles(g, device=device) == wanted.sum() // 3
    np.testing.assert_array_equal(pg.vertex_triangles(g, device=device), wanted, strict=True)
    assert len(sent) > 8
    assert max(sent) < 6000


def test_a_tile_that_is_too_large_is_coloured_again(device, room, sent, monkeypatch):
    monkeypatch.setattr(tiled_triangles, "_MOST_COLORS", 4)
    room(8000)
    assert_same(pg.vertex_triangles, skewed(), device)
    assert len(sent) > 14
    assert max(sent) < 4000


@pytest.mark.parametrize("measure", MEASURES)
def test_every_measure_on_edges_and_on_pairs(measure, device, room, sent):
    g = skewed(100, 500)
    for pairs in (None, pairs_of(g, 300)):
        sent.clear()
        assert_same(partial(pg.similarity, pairs=pairs, measure=measure), g, device)
        assert len(sent) > 2


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"measure": "adamic_adar"},
        {"weighted": True, "intervals": True},
        {"measure": "cosine", "weighted": True},
    ],
)
def test_hubs_whose_rows_and_members_whose_weights_outgrow_a_tile(options, device, room, sent):
    room(30_000 if "weighted" in options else 9000)
    g = fan(500)
    assert_same(partial(pg.similarity, **options), g, device)
    assert max(sent) < g.degrees.max() * (12 if "weighted" in options else 4)


def test_directions_sides_and_labels(device, room):
    directed = skewed(120, 700, directed=True)
    for options in ({"direction": "out", "weighted": True}, {"direction": "in"}):
        assert_same(partial(pg.similarity, **options), directed, device)
    users, films = directed.edges().T
    b = pg.Bipartite.from_edges([f"user {u}" for u in users], films * 1000, device="cpu")
    for measure in ("containment", "adamic_adar"):
        assert_same(partial(pg.similarity, pairs=pairs_of(b), measure=measure), b, device)
    assert_same(lambda b, **options: pg.sketch(b, **options).table, b, device)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("bbit", {"size": 16, "bits": 16}),
        ("bbit", {"error": 0.05}),
        ("bloom", {"size": 256, "hashes": 2}),
        ("khash", {"size": 4}),
        ("onehash", {"size": 4}),
        ("adaptive", {"size": 7}),
        ("hybrid", {"size": 32, "cutoff": 8}),
        ("hybrid", {"size": 8192, "cutoff": 99}),
    ],
)
def test_sketches_and_their_scores(kind, options, device, room):
    room(20_000)
    few = skewed(120, 500).edges()
    ends = np.c_[few.T, [np.full(900, 7), np.arange(100, 1000)]] * 3  # with a hub, and labels
    g = pg.Graph.from_edges(*ends, device="cpu")
    got, wanted = pg.sketch(g, kind, device=device, **options), pg.sketch(g, kind, **options)
    assert (got.settings, got.error) == (wanted.settings, wanted.error)
    assert got.graph is g
    assert got.rows.backend is g.backend
    np.testing.assert_array_equal(got.table, wanted.table, strict=True)
    assert_same(pg.similarity, got, device)
    alone = got if kind in ("adaptive", "hybrid") else got.detach()
    assert_same(partial(pg.similarity, pairs=pairs_of(g, 200), measure="cosine"), alone, device)


def test_the_default_sketch_makes_the_same_choice(device, room, monkeypatch):
    monkeypatch.setattr("pggpu.sketches.costs.could_pay", lambda *_: True)
    monkeypatch.setattr("pggpu.sketches.costs.of_exact", lambda _: 1e15)
    room(30_000)
    g = skewed(200, 4000)
    got, wanted = pg.sketch(g, error=0.05, device=device), pg.sketch(g, error=0.05)
    assert (got.settings, got.error, got.wish) == (wanted.settings, wanted.error, wanted.wish)
    assert got.table.size
    np.testing.assert_array_equal(got.table, wanted.table)


def test_a_graph_that_fits_goes_in_one_tile(device, sent):
    g = skewed(120, 700)
    scores = [partial(pg.similarity, pairs=each) for each in (None, pairs_of(g))]
    scores += [partial(job, measure="resource_allocation") for job in scores]
    for job in (pg.count_triangles, pg.vertex_triangles, *scores):
        sent.clear()
        assert_same(job, g, device)
        assert len(sent) == 1


def test_a_few_pairs_send_only_their_rows(device, sent):
    assert_same(partial(pg.similarity, pairs=[(3, 4), (90, 3)]), mesh(30), device)
    assert sum(sent) < 200


@pytest.mark.parametrize("vertices", [0, 5])
def test_no_edges_and_no_pairs(vertices, device):
    g = pg.Graph.from_edges([], [], num_vertices=vertices, device="cpu")
    no_pairs = partial(pg.similarity, pairs=[], measure="adamic_adar")
    for job in (pg.count_triangles, pg.vertex_triangles, pg.similarity, no_pairs):
        assert_same(job, g, device)
    for kind in ("bbit", "adaptive", "hybrid"):
        assert_same(lambda g, kind=kind, **options: pg.sketch(g, kind, **options).table, g, device)
        assert_same(pg.similarity, pg.sketch(g, kind), device)


def test_a_mapped_graph_and_its_commands(device, room, sent, cli):
    pg.save(g := skewed(120, 700), "g.pggpu", mappable=True)
    room(6000)
    assert_same(pg.similarity, pg.load("g.pggpu", mmap=True, device="cpu"), device)
    for line in ("triangles", "similarity --weighted", "sketch --kind bbit -o s.pggpu"):
        sent.clear()
        got = cli(f"{line} g.pggpu --device {device}")
        assert len(sent) > 4
        assert vars(got) == vars(cli(f"{line} g.pggpu --device cpu"))
    facts = json.loads(cli(f"triangles g.pggpu --json --device {device}").out)
    assert (facts["triangles"], facts["device"]) == (pg.count_triangles(g), device)


def test_where_the_graph_may_be(device, room):
    g = skewed(30, 100)
    there = g.to(device)
    for source, named in ((g, "cpu"), (g, "auto"), (there, device), (there, "auto")):
        assert pg.count_triangles(source, device=named) == pg.count_triangles(g)
    with pytest.raises(ValueError, match=f"is on the host, but this one is on {device}"):
        pg.count_triangles(there, device="cpu")
    with pytest.raises(ValueError, match="unknown device 'gpu'"):
        pg.similarity(g, device="gpu")
    room(100)
    with pytest.raises(MemoryError, match="100 bytes free, which is too little even for tiles"):
        pg.count_triangles(g, device=device)


@pytest.mark.parametrize(
    "wait",
    [
        None,
        "self._working.wait_event(self._buffers[-1].copied)",  # for the upload
        "self._copying.wait_event(tile.done)",  # for the work
        "buffer.copied.synchronize()\n            yield",  # before a buffer is refilled
        "buffer.copied.synchronize()\n            self._host_copy",  # before one is read
    ],
)
def test_a_conveyor_that_lacks_any_wait_fails(wait, device, room):
    """So the stand-ins for a GPU do show that the waits are in the right places."""
    if real_gpus():
        pytest.skip("a real GPU is not reliably late")
    source, names = inspect.getsource(conveyor), {}
    if wait:
        assert source.count(wait) == 1
        source = source.replace(wait, wait.replace(wait.splitlines()[0], "pass"))
    exec(source, names)
    backend, random = get_backend(device), np.random.default_rng(len(source))

    def is_right(lags):
        default_stream.lags = card.lags = lags  # whether the kernels are later than the copies
        values, results = random.integers(256, size=(1000, 4), dtype=np.uint8), []
        work = partial(backend.bbit.sum_levels, bits=8, values=backend.asarray(np.arange(256)))
        with names["Conveyor"](backend, 1000, np.copyto) as lacking:
            lacking.send(work, values.view(np.uint32), keep=results.append)
        return np.array_equal(results[0], values.sum(axis=1))

    with backend.activate():
        assert (is_right(False) and is_right(True)) == (wait is None)
