"""The whole hashes beside the rows of a sketch with no graph."""

import itertools
import pickle

import numpy as np
import pytest

import pggpu as pg
from pggpu.sketches.tables import TableRows
from pggpu.support.seeds import derive_key
from tests.graphs import SMALL, from_pairs, listed, with_weak_sketches
from tests.streams.test_sketches import EDGES, every_naming, scrambled

pytestmark = with_weak_sketches


def split_mix(key, counter):
    x = (key + (counter + 1) * 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def test_they_equal_their_definition(device):
    graph, key = SMALL["pieces"], derive_key(3, "witnesses")
    alone = pg.sketch(pg.Graph.from_networkx(graph, device=device), "bbit", seed=3).detach()
    hashes = [sorted((split_mix(key, v) for v in graph[u]), reverse=True) for u in sorted(graph)]
    assert listed(alone.rows.witnesses) == [[*each, 0, 0, 0, 0][:4] for each in hashes]


@every_naming
@pytest.mark.parametrize("bipartite", [False, True])
def test_they_depend_only_on_the_sets(names, bipartite, device):
    edges, options = names[EDGES], {"size": 8, "bipartite": bipartite, "device": device}
    g = pg.Bipartite.from_edges(*edges.T, device="cpu") if bipartite else from_pairs(edges, "cpu")
    expected = listed(pg.sketch(g, "bbit", size=8).detach().rows.witnesses)
    first, second = (pg.sketch_stream([part], **options) for part in (edges[:700], edges[500:]))
    batches = [edges[::-1], edges[:99]] if bipartite else scrambled(edges, 2)
    for sketch in (first.merge(second), first.update(edges), pg.sketch_stream(batches, **options)):
        assert listed(sketch.rows.witnesses) == expected


def test_threads_that_contend_for_one_row_keep_its_greatest():
    pg.set_num_threads(8)
    members = np.tile(np.arange(100_000), 4)
    streamed = pg.sketch_stream([np.c_[members % 3, members]], bipartite=True, device="cpu")
    key = derive_key(0, "witnesses")
    hashes = [sorted(split_mix(key, v) for v in range(row, 100_000, 3)) for row in range(3)]
    assert listed(streamed.rows.witnesses) == [each[:-5:-1] for each in hashes]


def test_what_they_prove_is_true_and_for_small_sets_is_all(device):
    random = np.random.default_rng(0)
    sets = [set(random.choice(12, size, replace=False).tolist()) for size in [*range(10)] * 4]
    alone = pg.sketch(pg.Bipartite.from_sets(sets, device=device)).detach()
    pairs = np.array(list(itertools.product(range(40), repeat=2)), np.int32)
    with alone.backend.activate():
        ends = (alone.backend.asarray(end.copy()) for end in pairs.T)
        counts = listed(alone.backend.minhash.compare_witnesses(alone.rows.witnesses, *ends))
    for (u, v), proven in zip(pairs, np.transpose(counts), strict=True):
        truth = np.array([len(sets[u] & sets[v]), len(sets[u] - sets[v]), len(sets[v] - sets[u])])
        assert (proven <= truth).all()
        assert sum(proven) >= 4 if max(len(sets[u]), len(sets[v])) > 3 else all(proven == truth)


def test_a_pickle_from_before_them_opens():
    sketch = pg.sketch_stream([EDGES], device="cpu")
    older = object.__new__(pg.Sketch)
    rows = TableRows(sketch.rows.layout, sketch.rows.table, None)
    older.__setstate__(
        {"_contents": (sketch.labels, rows)} | dict.fromkeys(["_graph", "_error", "wish"])
    )
    older = pickle.loads(pickle.dumps(older.update(EDGES[:5])))
    assert listed(pg.similarity(older, EDGES)) == listed(pg.similarity(sketch, EDGES))
