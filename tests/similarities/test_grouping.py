"""The steps of a search that share their arrays out in blocks."""

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.backends.cpu.parts import radix
from pggpu.backends.cpu.runtime import backend as cpu
from pggpu.similarities import twins
from tests.graphs import listed


@pytest.mark.parametrize(
    ("count", "top"), [(0, 1), (90, 5), (9000, 1), (9000, 3000), (9000, 2**31)]
)
def test_the_order_of_keys_is_stable(count, top, device):
    backend = get_backend(device)
    keys = np.random.default_rng(0).integers(0, top, count).astype(np.int32)
    with backend.activate():
        order = backend.joins.order_of(backend.asarray(keys))
    assert listed(order) == np.argsort(keys, kind="stable").tolist()


def test_fillers_search_lists_that_lack_them(device):
    g = pg.kronecker_graph(6, device=device)
    rows = np.split(pg.to_numpy(g.csr.indices), pg.to_numpy(g.csr.indptr)[1:-1])
    groups = np.arange(g.num_vertices, dtype=np.int32) % 3
    with g.backend.activate():
        both, lists = g.backend.joins.spare_fillers(g.csr, g.csr, g.backend.asarray(groups))
    searched = np.split(pg.to_numpy(both.indices), pg.to_numpy(both.indptr)[1:-1])
    expected = []
    for u, keys in enumerate(rows):
        for row in (rows[key] for key in keys):
            is_filler = groups[row[len(row) // 2]] == groups[u]
            expected.append([v for v in row if not (is_filler and groups[v] == groups[u])])
    assert [searched[each].tolist() for each in listed(lists)] == expected


def test_twins_whose_hashes_begin_alike(device, monkeypatch):
    monkeypatch.setattr(twins, "_SPARE_BITS", np.uint64(62))
    backend, random = get_backend(device), np.random.default_rng(0)
    hashes = random.integers(0, 2**64, 12, np.uint64)[random.integers(0, 12, 60)]
    with backend.activate():
        given = backend.asarray(hashes), backend.xp.full(60, 1, np.int64)
        found = twins.Twins(backend, *given, lambda us, vs: backend.xp.full(len(us), 1.0))
    assert listed(found.leaders) == [hashes.tolist().index(each) for each in hashes.tolist()]


def test_groups_do_not_depend_on_the_size_of_blocks(monkeypatch):
    g = pg.kronecker_graph(10, 4, device="cpu")
    sets = (g.to_scipy() != 0).astype(float)
    common, sizes = (sets @ sets).toarray(), g.degrees
    us, vs = np.nonzero(2 * common >= np.maximum(sizes + sizes[:, None] - common, 1))
    expected = pg.connected_components(
        pg.Graph.from_edges(us[us < vs], vs[us < vs], num_vertices=len(sizes), device="cpu")
    )
    monkeypatch.setattr(cpu, "_BATCH_ITEMS", 50)
    monkeypatch.setattr(radix, "_LEAST_BLOCK", 30)
    assert listed(pg.similar_groups(g, 0.5)) == listed(expected)
