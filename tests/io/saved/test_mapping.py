"""Mappable files: what they hold, what they refuse, and what may happen while they are mapped."""

import errno
import io
import json
import mmap
import multiprocessing
import os
import pickle
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend, memory
from pggpu.io.saved import checksums, framing
from tests.graphs import contents, listed, with_weak_sketches

pytestmark = with_weak_sketches

RELEASED = Path(__file__).parent
TRIANGLE = pg.Graph.from_edges(["a", "a", "b"], ["b", "c", "c"], [1, 2, 3], device="cpu")


def mapped(item, path, **options):
    pg.save(item, path, mappable=True)
    return pg.load(path, mmap=True, **options)


def is_mapped(array):
    """Whether its memory is some file's, by what owns it."""
    while owner := [
        each
        for name in ("base", "obj", "_pages")
        if (each := getattr(array, name, None)) is not None
    ]:
        array = owner[0]
    return isinstance(array, mmap.mmap)


def sides(b):
    return (
        listed(b.left),
        listed(b.right),
        listed(b.edges()),
        b.weights is None or listed(b.weights),
    )


@pytest.fixture
def read_only_maps(monkeypatch):
    """As where the system will not promise memory for a private map."""

    class Refusing(mmap.mmap):
        def __new__(cls, *arguments, access):
            if access == mmap.ACCESS_COPY:
                raise OSError(errno.ENOMEM, "Cannot allocate memory")
            return super().__new__(cls, *arguments, access=access)

    monkeypatch.setattr(mmap, "mmap", Refusing)


@pytest.mark.parametrize("labels", [[0, 1, 2], [-7, 5, 2**40], [1, 2, 2**70], ["", "a\0\r", "é"]])
@pytest.mark.parametrize("weights", [None, [0.1, -2]])
def test_graphs_come_back_whole(labels, weights, tmp_path, device):
    (a, b, c), path = labels, tmp_path / "g"
    for directed in (False, True):
        g = pg.Graph.from_edges([b, c], [a, b], weights, directed=directed, device=device)
        here = mapped(g, path)
        assert here.device == "cpu"
        assert all(is_mapped(array) for array in here.csr if array is not None)
        copied, moved = pg.load(path, device=device), pg.load(path, mmap=True, device=device)
        assert not is_mapped(copied.csr.indices)
        assert moved.device == device
        for each in (here, copied, moved, here.to(device), pickle.loads(pickle.dumps(here, 5))):
            assert contents(each) == contents(g)
    two_sided = pg.Bipartite.from_edges([a, c], [b, a], weights, device=device)
    assert sides(mapped(two_sided, path)) == sides(pg.load(path)) == sides(two_sided)


@pytest.mark.parametrize("n", [0, 3])
def test_a_graph_with_no_edges_maps(n, tmp_path):
    g = pg.Graph.from_edges([], [], [], num_vertices=n, device="cpu")
    assert contents(mapped(g, tmp_path / "g")) == contents(g)


@pytest.mark.parametrize("path", sorted(RELEASED.glob("v[1-6]*.pggpu")), ids=lambda path: path.stem)
def test_whatever_has_a_graph_maps_and_loses_nothing(path, tmp_path):
    item = pg.load(path, device="cpu")
    if isinstance(item, pg.SetIndex) or getattr(item, "graph", item) is None:
        with pytest.raises(ValueError, match="only a graph can be mapped"):
            pg.save(item, tmp_path / "m", mappable=True)
        assert os.listdir(tmp_path) == []
        return
    again = mapped(item, tmp_path / "m")
    assert is_mapped(getattr(again, "graph", again).csr.indices)
    pg.save(item, tmp_path / "before")
    pg.save(again, tmp_path / "after")
    assert (tmp_path / "before").read_bytes() == (tmp_path / "after").read_bytes()


def test_files_of_version_7_still_open(tmp_path):
    """These files were written by a release. Never regenerate them."""
    assert contents(pg.load(RELEASED / "v7-graph.pggpu", mmap=True)) == contents(TRIANGLE)
    b = pg.load(RELEASED / "v7-bipartite.pggpu", mmap=True)
    assert sides(b) == ([-3, 9], ["x", "é"], [[-3, "x"], [-3, "é"], [9, "é"]], True)


def test_weights_that_were_rounded_apart_are_saved_as_one(tmp_path):
    weights = np.array([1, 2, 1, 3, 2, np.nextafter(3, 4)])
    g = pg.Graph.wrap(TRIANGLE.labels, TRIANGLE.csr._replace(weights=weights), False)
    assert listed(mapped(g, tmp_path / "g").csr.weights) == [1, 2, 1, 3, 2, 3]


def test_it_is_a_zip_of_aligned_arrays(tmp_path, monkeypatch):
    monkeypatch.setattr(checksums, "PIECE", 100)
    g = mapped(pg.kronecker_graph(7, device="cpu"), tmp_path / "g")
    assert [array.ctypes.data % 64 for array in g.csr[:2]] == [0, 0]
    with np.load(tmp_path / "g") as members:  # which compares the checksums too
        assert json.loads(members["pggpu.json"])["version"] == 7
        assert listed(members["indices"]) == listed(g.indices)


def test_mapping_takes_no_memory(tmp_path, monkeypatch):
    g = mapped(pg.kronecker_graph(12, 64, device="cpu"), tmp_path / "g")
    monkeypatch.setattr(memory, "host_memory", lambda: 10_000)
    tracemalloc.start()
    pg.load(tmp_path / "g", mmap=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < g.indices.nbytes / 8
    with pytest.raises(MemoryError, match="declares"):
        pg.load(tmp_path / "g", device="cpu")


def test_what_cannot_be_mapped_is_read_with_a_warning(tmp_path, monkeypatch):
    pg.save(TRIANGLE, tmp_path / "g")
    with pytest.warns(pg.GraphWarning, match="saved without mappable=True"):
        assert contents(pg.load(tmp_path / "g", mmap=True)) == contents(TRIANGLE)

    def refuse(*arguments, **options):
        raise OSError(errno.ENODEV, "No such device")

    monkeypatch.setattr(mmap, "mmap", refuse)
    with pytest.warns(pg.GraphWarning, match="cannot be mapped here"):
        assert contents(mapped(TRIANGLE, tmp_path / "g")) == contents(TRIANGLE)


@pytest.mark.usefixtures("read_only_maps")
def test_jobs_neither_write_to_a_graph_nor_see_another_type(tmp_path):
    g = pg.kronecker_graph(7, device="cpu")
    here = mapped(g, tmp_path / "g")
    assert is_mapped(here.csr.indices)
    assert here.csr.indices.flags.writeable
    for job in (pg.vertex_triangles, pg.similarity, pg.core_numbers, pg.connected_components):
        assert listed(job(here)) == listed(job(g))


def test_every_flipped_bit_and_every_cut_is_refused(tmp_path):
    path = tmp_path / "g"
    pg.save(TRIANGLE, path, mappable=True)
    whole = path.read_bytes()
    flipped = (
        whole[:at] + bytes([whole[at] ^ 1 << at % 7]) + whole[at + 1 :] for at in range(len(whole))
    )
    cut = (whole[:at] for at in range(0, len(whole), 3))
    with open(path, "r+b", buffering=0) as file:  # emptying it each time would wait for the disk
        for i, damaged in enumerate([*flipped, *cut, whole + b"\0", b"\0" + whole]):
            file.seek(0)
            file.truncate(file.write(damaged))
            with pytest.raises(pg.GraphFileError):
                pg.load(path, mmap=i % 2 == 0, device="cpu")


def reframed(source, target, fields=(), **changes):
    """Copy a mappable file with some arrays changed, behind valid checksums."""
    with zipfile.ZipFile(source) as good:
        members = {name: good.read(name) for name in good.namelist()}
    texts = {name: data.decode() for name, data in members.items() if name.endswith(".json")}
    texts["pggpu.json"] = json.dumps(json.loads(texts["pggpu.json"]) | dict(fields))
    arrays = {n[:-4]: np.load(io.BytesIO(data)) for n, data in members.items() if n not in texts}
    arrays |= {name: np.array(values, arrays[name].dtype) for name, values in changes.items()}
    with open(target, "wb") as file:
        framing.write(file, texts, arrays)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fields": {"contents": 7}}, "no valid 'contents'"),
        ({"fields": {"version": 8}}, "needs a newer pggpu"),
        ({"indptr": [1, 2, 4, 6]}, "offsets are out of order"),
        ({"indptr": [0, 5, 4, 6]}, "offsets are out of order"),
        ({"indptr": [0, 2**62, -(2**63), 6]}, "offsets are out of order"),
        ({"indptr": [0, 2, 4, 2**40]}, "indices is not int32 of shape"),
        ({"indices": [1, 3, 0, 2, 0, 1]}, "ends outside"),
        ({"indices": [-1, 2, 0, 2, 0, 1]}, "ends outside"),
        ({"indices": [2, 1, 0, 2, 0, 1]}, "out of order"),
        ({"indices": [1, 2, 0, 2, 1, 1]}, "repeated"),
        ({"indices": [1, 2, 0, 1, 0, 1]}, "loop"),
        ({"weights": [1, 2, 1, np.inf, 2, np.inf]}, "not finite"),
        ({"weights": [1, 2, 1, 3, 2, np.nextafter(3, 4)]}, "both of its ends"),
        ({"weights": [1, 2, 2, 3, 1, 3]}, "both of its ends"),
        ({"indptr": [0, 1, 2, 3], "indices": [1, 2, 0], "weights": [1] * 3}, "both of its ends"),
    ],
)
@pytest.mark.parametrize("mmap", [False, True])
def test_valid_checksums_excuse_nothing(changes, message, mmap, tmp_path):
    reframed(RELEASED / "v7-graph.pggpu", tmp_path / "bad", **changes)
    with pytest.raises(pg.GraphFileError, match=f"bad: .*{message}"):
        pg.load(tmp_path / "bad", mmap=mmap, device="cpu")


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"indices": [1, 3, 3]}, "ends outside"), ({"indptr": [0, 2, 2, 3, 3]}, "has a row")],
)
def test_a_bipartite_must_keep_to_its_sides(changes, message, tmp_path):
    reframed(RELEASED / "v7-bipartite.pggpu", tmp_path / "bad", **changes)
    with pytest.raises(pg.GraphFileError, match=message):
        pg.load(tmp_path / "bad", mmap=True)


@pytest.mark.parametrize("directed", [False, True])
def test_a_changed_graph_opens_only_if_it_is_a_graph(directed, tmp_path, monkeypatch):
    """Changes fall at the seams of pieces and of the kernel's blocks, among others."""
    monkeypatch.setattr(checksums, "PIECE", 2500)
    g, random = pg.kronecker_graph(9, directed=directed, device="cpu"), np.random.default_rng(0)
    pg.save(g, tmp_path / "good", mappable=True)
    m, verdicts = len(g.indices), set()
    for at in [0, 1, 2047, 2048, 2049, 2499, 2500, 2501, m - 1, *random.integers(m, size=30)]:
        for value in (g.indices[at - 1], g.indices[at] + 1):
            indices = g.indices.copy()
            indices[at] = value
            arcs = list(zip(listed(np.repeat(g.vertices, g.degrees)), listed(indices), strict=True))
            is_graph = arcs == sorted(set(arcs)) and all(u != v < 512 for u, v in arcs)
            is_graph &= directed or set(arcs) == {(v, u) for u, v in arcs}
            reframed(tmp_path / "good", tmp_path / "new", indices=indices)
            try:
                opens = bool(pg.load(tmp_path / "new", mmap=True))
            except pg.GraphFileError:
                opens = False
            assert opens == is_graph, (at, value)
            verdicts.add(opens)
    assert verdicts >= {False, directed}


def test_saving_over_a_mapped_file_does_not_disturb_it(tmp_path, cli):
    g, path, link = pg.kronecker_graph(8, device="cpu"), tmp_path / "g.pggpu", tmp_path / "l.pggpu"
    link.symlink_to(path)
    for overwrite in (
        lambda here: pg.save(here, path, mappable=True),
        lambda here: pg.save(TRIANGLE, link),
        lambda here: pg.write_graph(TRIANGLE, path),
        lambda here: cli("convert g.pggpu l.pggpu --device cpu"),
    ):
        here, before = mapped(g, path), path.stat().st_ino
        overwrite(here)
        assert path.stat().st_ino != before
        path.unlink()
        assert contents(here) == contents(g)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_uses_the_map(tmp_path):
    g, context = mapped(pg.kronecker_graph(8, device="cpu"), tmp_path / "g"), multiprocessing
    truth, (reader, writer) = pg.count_triangles(g), context.Pipe()
    child = context.get_context("fork").Process(target=lambda: writer.send(pg.count_triangles(g)))
    child.start()
    child.join()
    assert child.exitcode == 0
    assert reader.recv() == truth


def test_commands_write_such_files_and_map_them(cli, monkeypatch):
    assert cli("convert kronecker:6 g.pggpu --mappable --device cpu").status == 0
    assert cli("sketch g.pggpu --kind bloom -o s.pggpu --mappable --device cpu").status == 0
    assert cli("subgraph g.pggpu --largest -o part.pggpu --mappable --device cpu").status == 0
    maps, real = [], mmap.mmap
    monkeypatch.setattr(mmap, "mmap", lambda *a, **k: maps.append(1) or real(*a, **k))
    truth = cli("triangles kronecker:6 --json --device cpu").out
    assert cli("triangles g.pggpu --json --device cpu").out == truth
    assert cli("similarity s.pggpu --device cpu").status == 0
    assert cli("cores part.pggpu --device cpu").status == 0
    assert len(maps) == 3
    for output in ("g.csv", "g.pggpu.gz", "- --to pggpu"):
        assert "uncompressed .pggpu" in cli(f"convert g.pggpu {output} --mappable").err
    assert "leave out --detach" in cli("sketch g.pggpu -o s.pggpu --mappable --detach").err


def test_a_command_leaves_on_the_host_what_its_gpu_cannot_hold(cli, emulated_gpu, monkeypatch):
    cli("convert kronecker:6 g.pggpu --mappable --device cpu")
    gpu = get_backend("cuda:0")
    monkeypatch.setattr("pggpu.backends.cuda.runtime.devices.usable_gpu", lambda: gpu)
    assert pg.load("g.pggpu", mmap=True).device == "cpu"
    assert json.loads(cli("info g.pggpu --json").out)["device"] == "cuda:0"
    monkeypatch.setattr(gpu.xp.cuda.runtime, "memGetInfo", lambda: (1000, 1000))
    done = cli("info g.pggpu --json")
    assert json.loads(done.out)["device"] == "cpu"
    assert "stays on the host" in done.err
