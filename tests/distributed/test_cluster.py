"""On a real cluster of two worker processes, which this file starts once."""

import json
import os
import signal
import subprocess
import sys
from functools import partial

import dask.dataframe
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import get_worker

import pggpu as pg
from pggpu import distributed
from pggpu.backends.threads import num_threads
from pggpu.cli import main
from pggpu.distributed.cluster import Cluster
from tests.graphs import ROOT, listed, with_weak_sketches
from tests.spectral import dense
from tests.streams.test_sparsify import EDGES, WHOLE, in_order

pytestmark = pytest.mark.xdist_group("cluster")

GRAPH = pg.kronecker_graph(9, 8, device="cpu")
GRAPH = pg.Graph.from_edges(*(GRAPH.edges().T * 7), device="cpu")
LISTED = np.random.default_rng(0).permutation(np.r_[GRAPH.edges(), GRAPH.edges()[::2, ::-1]])


@pytest.fixture(scope="module")
def client():
    with distributed.local_client(2) as started:
        yield started


def write_parts(folder, edges, parts, suffix="csv"):
    folder.mkdir(exist_ok=True)
    (folder / "_SUCCESS").touch()
    for i, part in enumerate(np.array_split(edges, parts)):
        frame = pd.DataFrame(part, columns=["source", "target"])
        getattr(frame, f"to_{suffix}")(folder / f"{i:02}.{suffix}", index=False)
    return folder


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_parts(tmp_path_factory.mktemp("edges"), LISTED, 5)


@pytest.fixture(scope="module")
def edges(client, folder):
    return distributed.read_edges(folder)


def test_a_local_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(), *map(psutil.Process, client.run(os.getpid).values())]
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert client.cluster.scheduler_spec["options"]["dashboard"] is False


def test_counts_equal_the_single_machines(client, edges, folder, tmp_path):
    frame = dask.dataframe.from_pandas(pd.DataFrame(LISTED.astype(str), columns=["a", "b"]), 3)
    parquet = write_parts(tmp_path / "p", LISTED, 2, "parquet")
    for source, options in [
        (edges, {}),
        (f"{folder}/*.csv", {"colors": 3}),
        (parquet, {"colors": 6}),
        (frame, {}),
    ]:
        assert distributed.count_triangles(source, **options) == pg.count_triangles(GRAPH)
    assert (listed(edges.vertices), edges.num_edges) == (listed(GRAPH.vertices), GRAPH.num_edges)
    assert listed(distributed.degrees(edges)) == listed(GRAPH.degrees)


def test_estimates_are_covered(client, folder):
    spread, truth = distributed.read_edges(folder, colors=10), pg.count_triangles(GRAPH)
    estimates = [distributed.estimate_triangles(spread, seed=seed) for seed in range(20)]
    assert sum(e.low <= truth <= e.high for e in estimates) >= 17
    assert max(e.high - e.low for e in estimates) < truth
    whole = distributed.estimate_triangles(spread, share=1)
    assert (whole.exact, whole.value) == (True, truth)


@with_weak_sketches
@pytest.mark.parametrize(
    ("kind", "size"), [("bloom", 256), ("khash", 8), ("onehash", 8), ("bbit", 24)]
)
def test_sketches_are_identical(edges, kind, size):
    ours, theirs = (
        distributed.sketch(edges, kind, size=size, seed=3),
        pg.sketch(GRAPH, kind, size=size, seed=3),
    )
    assert np.array_equal(ours.table, theirs.rows.table)
    assert np.array_equal(ours.rows.witnesses, theirs.detach().rows.witnesses)
    pairs = GRAPH.edges()[::20]
    assert np.array_equal(
        ours.similarity(pairs, intervals=True), pg.similarity(theirs, pairs, intervals=True)
    )
    assert isinstance(ours, pg.Sketch)
    assert (ours.graph, ours.degrees.tolist()) == (None, GRAPH.degrees.tolist())
    streamed = pg.sketch_stream([LISTED], kind, size=size, seed=3, device="cpu")
    assert np.array_equal(ours.merge(streamed).table, ours.table)


@pytest.mark.parametrize("directed", [False, True])
def test_vertex_programs(client, folder, directed):
    g = pg.Graph.from_edges(*LISTED.T, directed=directed, device="cpu")
    spread = distributed.read_edges(folder, directed=directed, colors=3)
    assert abs(distributed.pagerank(spread, tol=1e-4) - pg.pagerank(g)).sum() <= 1e-4
    ours, theirs = (
        distributed.reachability_sketch(spread, 8),
        pg.reachability_sketch(g, 8, kind="k_mins"),
    )
    assert np.array_equal(ours.sizes(), theirs.sizes())
    with pytest.raises(TypeError, match="no edges here"):
        ours.groups()


def test_triple_apply(edges):
    def largest_neighbor(source, edge, target):
        return {"best": target["x"]}, {"best": source["x"]}

    x = np.random.default_rng(1).random((GRAPH.num_vertices, 2))
    found = distributed.triple_apply(edges, largest_neighbor, {"x": x}, reduce="max")["best"]
    assert np.array_equal(found, (GRAPH.to_scipy().toarray()[:, :, None] * x).max(axis=1))
    with pytest.raises(TypeError, match="two mappings"):
        distributed.triple_apply(edges, lambda *triple: {})


def test_triple_apply_reads_and_sets_edge_fields(edges):
    def measure(source, edge, target):
        return {}, {"gap": target["x"] - source["x"]}, {}

    def reweigh(source, edge, target):
        length = abs(edge["gap"]).sum(axis=1)
        return {"sum": length}, {"weight": edge["weight"] * length}, {"sum": length}

    x, (us, vs) = np.random.default_rng(1).random((GRAPH.num_vertices, 2)), GRAPH.edge_ends()
    _, measured = distributed.triple_apply(edges, measure, {"x": x})
    totals, weighed = distributed.triple_apply(measured, reweigh)
    g = pg.Graph.from_edges(*GRAPH.edges().T, abs(x[vs] - x[us]).sum(axis=1), device="cpu")
    table = weighed.collect()
    assert np.array_equal(np.c_[table["source"], table["target"]], g.edges())
    assert np.array_equal(table["gap"], x[vs] - x[us])
    assert np.array_equal(table["weight"], g.weights)
    np.testing.assert_allclose(totals["sum"], g.strengths)
    np.testing.assert_allclose(distributed.pagerank(weighed), pg.pagerank(g), atol=1e-8)
    assert list(edges.collect()) == ["source", "target", "weight"]
    assert set(measured.collect()["weight"]) == {1}
    with pytest.raises(ValueError, match="must be finite"):
        distributed.triple_apply(edges, lambda s, e, t: ({}, {"weight": e["weight"] * np.inf}, {}))


@pytest.mark.parametrize("parts", [2, 8, 32])
@pytest.mark.parametrize("order", ["random", "sorted"])
def test_sparsifiers_meet_the_request(client, tmp_path, parts, order):
    h = distributed.sparsify(write_parts(tmp_path, in_order(EDGES, order), parts, "parquet"), 0.6)
    assert dense.spectral_error(WHOLE, h) <= 0.6
    assert h.num_edges <= 1.5 * pg.sparsify(WHOLE, 0.6).num_edges


def test_sparsifying_both_directions_with_a_ridge(client, tmp_path, edges):
    both = write_parts(tmp_path, np.r_[EDGES, in_order(EDGES, "random")[:, ::-1]], 4, "parquet")
    h = distributed.sparsify(both, 0.6, gamma=100.0)
    assert dense.spectral_error(WHOLE, h, 100.0) <= 0.6
    assert h.weights.sum() == pytest.approx(len(EDGES), rel=0.02)
    assert dense.spectral_error(GRAPH, distributed.sparsify(edges, 0.5)) <= 0.5


def test_commands_and_a_broken_partition(client, folder, tmp_path, capsys):
    where = ["--scheduler", client.scheduler.address]
    assert main(["triangles", str(folder), "--json", *where]) == 0
    assert json.loads(capsys.readouterr().out)["triangles"] == pg.count_triangles(GRAPH)
    assert main(["pagerank", str(folder), "--top", "1", "--tol", "0.01", *where]) == 0
    assert f"\n{GRAPH.vertices[GRAPH.degrees.argmax()]}," in capsys.readouterr().out
    broken = write_parts(tmp_path / "parts", LISTED, 3)
    (broken / "01.csv").write_text("source,target\n1,2\n3\n")
    assert main(["sparsify", str(broken), "-o", str(tmp_path / "out.csv"), *where]) == 1
    assert "01.csv, line 3: the edge has no target" in capsys.readouterr().err
    assert os.listdir(tmp_path) == ["parts"]


def test_a_workers_doubt_reaches_the_caller(client, tmp_path):
    (tmp_path / "g.csv").write_text("source,target,weight\n1,2,1\n2,1,5\n")
    with pytest.warns(pg.GraphWarning, match="different weights"):
        distributed.read_edges(tmp_path / "g.csv")


@pytest.mark.filterwarnings("ignore::pggpu.GraphWarning")
def test_a_partition_of_names_among_integers_is_named(client, tmp_path):
    (tmp_path / "a.csv").write_text("1,2\n2,3\n")
    (tmp_path / "b.csv").write_text("3,1\n1,x\n")
    with pytest.raises(pg.GraphFileError, match=r"b\.csv has labels .* such as 'x'"):
        distributed.read_edges(tmp_path)


def kill_once(marker, frame):
    try:
        os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
    except FileExistsError:
        return frame
    os.kill(os.getpid(), signal.SIGKILL)


def test_a_killed_worker_changes_no_result(client, edges, tmp_path):
    frame = dask.dataframe.from_pandas(pd.DataFrame(LISTED, columns=["a", "b"]), 4)
    deadly = frame.map_partitions(partial(kill_once, str(tmp_path / "first")), meta=frame)
    survived, calm = (distributed.sparsify(each, num_edges=900) for each in (deadly, frame))
    assert (listed(survived.edges()), listed(survived.weights)) == (
        listed(calm.edges()),
        listed(calm.weights),
    )

    def count_and_kill(source, edge, target, marker=str(tmp_path / "second")):
        return kill_once(marker, edge), edge

    client.wait_for_workers(2)  # this time the worker takes spread edges with it
    assert listed(distributed.triple_apply(edges, count_and_kill)["weight"]) == listed(
        GRAPH.degrees
    )
    assert distributed.count_triangles(edges) == pg.count_triangles(GRAPH)
    assert sorted(os.listdir(tmp_path)) == ["first", "second"]


def test_a_command_starts_its_own_cluster(folder):
    command = [sys.executable, "-m", "pggpu", "triangles", folder, "--threads", "1", "--scheduler"]
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == (f"{pg.count_triangles(GRAPH):,}\n", "")


def test_dropped_loops_and_a_choice_of_columns_are_voiced(client):
    frame = pd.DataFrame({"a": [0, 0, 1], "b": [0, 1, 1], "visits": [9, 1, 9], "total": [2, 3, 4]})
    with pytest.warns(pg.GraphWarning, match="'visits' is read as the weights, and not 'total'"):
        edges = distributed.read_edges(dask.dataframe.from_pandas(frame, 2), colors=3)
    with pytest.warns(pg.GraphWarning, match="2 loops were dropped"):
        distributed.pagerank(edges, alpha=0)
    assert listed(distributed.pagerank(edges.without_loops(), alpha=0)) == [0.5, 0.5]


def seats_of(backend):
    worker = get_worker()
    seating = worker.plugins["pggpu-seating"]
    return [seating.device_of(worker, asked) for asked in ("auto", "cuda:0", "cpu")], num_threads()


def test_a_local_cluster_has_a_worker_for_each_gpu(monkeypatch):
    monkeypatch.setattr("pggpu.distributed.cluster.count_gpus", lambda: 2)
    pg.set_num_threads(6)
    with distributed.local_client() as client:
        tasks = {at: Cluster(client, "cpu").task(seats_of) for at in client.nthreads()}
        seats = [client.compute(task, workers=at).result() for at, task in tasks.items()]
    assert sorted(seats) == [([f"cuda:{i}", "cuda:0", "cpu"], 3) for i in range(2)]
