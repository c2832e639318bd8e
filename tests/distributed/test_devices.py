"""Tasks on each device. The worker is a thread here, so that it sees the emulated GPU."""

import numpy as np
from distributed import Client

import pggpu as pg
from tests.graphs import contents, listed, with_weak_sketches
from tests.texts import near_copies, true_groups


@with_weak_sketches
def test_tasks_run_on_their_workers_device(device, tmp_path):
    g = pg.Graph.from_edges(*pg.kronecker_graph(5, 4, device="cpu").edges().T, device="cpu")
    pg.write_graph(g, tmp_path / "g.csv")
    local = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with Client(
        processes=False, n_workers=1, threads_per_worker=1, dashboard_address=None, **local
    ):
        edges = pg.distributed.read_edges(tmp_path / "g.csv", colors=3, device=device)
        assert pg.distributed.count_triangles(edges) == pg.count_triangles(g)
        assert listed(pg.distributed.degrees(edges)) == listed(g.degrees)
        assert abs(pg.distributed.pagerank(edges, tol=0.01) - pg.pagerank(g)).sum() <= 0.01
        table = pg.distributed.sketch(edges, "onehash", size=4).table
        assert np.array_equal(table, pg.sketch(g, "onehash", size=4).rows.table)
        sizes = pg.distributed.reachability_sketch(edges, 4).sizes()
        assert np.array_equal(sizes, pg.reachability_sketch(g, 4, kind="k_mins").sizes())
        assert contents(pg.distributed.sparsify(edges))[:2] == contents(g)[:2]
        texts = near_copies(3, 4)
        for against in (None, pg.SetIndex(pg.Bipartite.from_texts(["other"], device="cpu"))):
            groups, _ = pg.distributed.deduplicate(texts, against=against, device=device)
            assert np.array_equal(groups, true_groups(texts, 0.8))
