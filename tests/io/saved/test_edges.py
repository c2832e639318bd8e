"""Ordinary files are written and read by ranges of rows, with no list of all the edges."""

import gzip
import tracemalloc
import warnings
import zipfile
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.cpu.parts import mirroring
from pggpu.backends.cpu.runtime import pool
from pggpu.io.saved import checksums, edges
from tests.graphs import contents, listed


@pytest.fixture
def small_steps(monkeypatch):
    monkeypatch.setattr(mirroring, "_BLOCK", 50)
    monkeypatch.setattr(mirroring, "_LEAST_BLOCKS", 2)
    monkeypatch.setattr(checksums, "PIECE", 300)
    monkeypatch.setattr(edges, "_WRITTEN_ITEMS", 200)
    monkeypatch.setattr(pool, "_INLINE_WORK", 0)


def lists_of(g):
    return [None if array is None else (array.dtype, listed(array)) for array in g.csr]


@pytest.mark.usefixtures("small_steps")
@pytest.mark.parametrize("seed", range(12))
def test_lists_come_back_bit_for_bit(seed, tmp_path):
    random, path = np.random.default_rng(seed), tmp_path / "g"
    n, m = (5, 60, 3000)[seed % 3], int(random.integers(4000))
    us, vs = (n * random.random((2, m)) ** (1, 4, 0.2, 1)[seed % 4]).astype(int)  # hubs anywhere
    weights = np.sin(us + vs) if seed % 2 else None
    for g in (
        pg.Graph.from_edges(us, vs, weights, num_vertices=n, device="cpu"),
        pg.Graph.from_edges(us, vs, weights, directed=True, device="cpu"),
        pg.Bipartite.from_edges(us, vs, weights, device="cpu"),
    ):
        pg.save(g, path)
        assert lists_of(pg.load(path, device="cpu")) == lists_of(g)
        with np.load(path) as members:
            sources = np.repeat(np.arange(g.labels.count), members["counts"])
            assert [listed(sources), listed(members["targets"])] == list(map(listed, g.edge_ends()))


@pytest.mark.parametrize("name", ["v1-graph", "v4-bipartite", "v6-texts"])
def test_a_released_file_is_saved_again_as_it_was(name, tmp_path):
    released = Path(__file__).with_name(f"{name}.pggpu")
    pg.save(pg.load(released, device="cpu"), tmp_path / "again")
    with zipfile.ZipFile(released) as old, zipfile.ZipFile(tmp_path / "again") as new:
        assert {n: old.read(n) for n in old.namelist()} == {n: new.read(n) for n in new.namelist()}


def test_a_long_member_has_its_checksum_compared(tmp_path):
    g = pg.Graph.from_edges(range(3000), range(1, 3001), range(3000), device="cpu")
    pg.save(g, tmp_path / "g")
    whole = (tmp_path / "g").read_bytes()
    (tmp_path / "g").write_bytes(whole.replace(np.float64(2000).tobytes(), bytes(8)))
    with pytest.raises(pg.GraphFileError, match="Bad CRC-32"):
        pg.load(tmp_path / "g", device="cpu")


def test_a_file_that_was_zipped_again_opens(tmp_path):
    pg.save(g := pg.kronecker_graph(6, device="cpu"), tmp_path / "g")
    with (
        zipfile.ZipFile(tmp_path / "g") as stored,
        zipfile.ZipFile(tmp_path / "z", "w", zipfile.ZIP_DEFLATED) as packed,
    ):
        for name in stored.namelist():
            packed.writestr(name, stored.read(name))
    assert lists_of(pg.load(tmp_path / "z", device="cpu")) == lists_of(g)


def test_little_memory_is_needed_beside_the_graph(tmp_path, monkeypatch):
    monkeypatch.setattr(mirroring, "_BLOCK", 1 << 13)
    monkeypatch.setattr(mirroring, "_LEAST_BLOCKS", 1)
    monkeypatch.setattr(edges, "_WRITTEN_ITEMS", 1 << 14)
    g, path = pg.kronecker_graph(12, 128, device="cpu"), tmp_path / "g.pggpu"
    for job, most in (
        (lambda: pg.save(g, path), 2),
        (lambda: pg.write_graph(g, path), 2),
        (lambda: pg.load(path, device="cpu"), 10),
        (lambda: pg.read_graph(path, device="cpu"), 10),
    ):
        job()  # compiles
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < most * g.num_edges


def outcome(path, **options):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            g = pg.read_graph(path, **options)
        except ValueError as error:
            return str(error).replace(".gz", "")
    said = [str(each.message) for each in heard]
    return contents(g), g.vertices.dtype, bool(g.losses.directions), g.losses[1:], said


@pytest.mark.parametrize("mappable", [False, True])
def test_read_graph_gives_what_the_list_of_edges_would(mappable, tmp_path, device):
    """A compressed file still goes through that list."""
    path, packed = tmp_path / "g.pggpu", tmp_path / "g.pggpu.gz"
    graphs = [
        pg.Graph.from_edges([1, 2, 5], [2, 5, 2**70], device="cpu").subgraph([1, 2, 5]),
        pg.Graph.from_edges(["a"], ["b"], [2], vertices=["c"], device="cpu"),
        pg.Graph.from_edges([0, 1, 1], [1, 0, 7], directed=True, device="cpu"),
        pg.Graph.from_edges([0, 1], [1, 0], [1, 2], directed=True, device="cpu"),
        pg.Graph.from_edges([0, 1], [1, 0], [2, 2], directed=True, device="cpu"),
    ]
    for g in graphs:
        pg.save(g, path, mappable=mappable)
        packed.write_bytes(gzip.compress(path.read_bytes()))
        for directed, weights, combine in product(
            (False, True), (None, False, True, 2), ("max", "sum")
        ):
            options = {"directed": directed, "weights": weights, "combine": combine}
            ours = outcome(path, mmap=mappable, device=device, **options)
            assert ours == outcome(packed, device=device, **options)
