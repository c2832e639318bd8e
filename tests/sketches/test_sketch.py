import numpy as np
import pytest

import pggpu as pg
from pggpu.support.seeds import derive_key, derive_keys
from tests.graphs import SMALL, contents, from_pairs, listed, two_sets, with_weak_sketches

pytestmark = with_weak_sketches

KINDS = ["bloom", "khash", "onehash", "adaptive", "bbit", "hybrid"]
NO_HASH = 2**32 - 1


def vertex_hash(key, v):
    """The hash that saved sketches depend on, in plain Python."""
    key, mask = int(key), 2**31 - 1
    x = (v ^ key) * 0x7FEB352D & mask
    x = ((x ^ x >> 16) + (key >> 32)) * 0x846CA68B & mask
    x = (x ^ x >> 16) * 0x9E3779B1 & mask
    return x ^ x >> 16


def by_definition(kind, size, members, seed):
    if kind == "bloom":
        bits = {
            vertex_hash(key, v) * size >> 31 for key in derive_keys(seed, kind, 2) for v in members
        }
        return [
            sum(1 << bit % 32 for bit in bits if bit // 32 == word) for word in range(size // 32)
        ]
    if kind == "khash":
        keys = derive_keys(seed, kind, size)
        return [min((vertex_hash(key, v) for v in members), default=NO_HASH) for key in keys]
    hashes = sorted(vertex_hash(derive_key(seed, kind), v) for v in members)
    return (hashes + [NO_HASH] * size)[:size]


def common(sketch, pairs):
    return pg.to_numpy(pg.similarity(sketch, pairs, "common_neighbors"))


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("bloom", 32),
        ("bloom", 1120),
        ("khash", 1),
        ("khash", 37),
        ("onehash", 1),
        ("onehash", 5),
        ("onehash", 70),
    ],
)
def test_tables_equal_their_definition(kind, size, device):
    graph = SMALL["skewed"].copy()
    graph.add_nodes_from([400, 401])
    graph.add_edges_from((402, v) for v in range(300))
    g = pg.Graph.from_networkx(graph, device=device)
    sketch = pg.sketch(g, kind, size=size, hashes=2 if kind == "bloom" else 1, seed=9)
    expected = [by_definition(kind, size, graph[v], 9) for v in range(403)]
    assert listed(sketch.rows.table) == expected
    assert (sketch.kind, sketch.size, sketch.seed, sketch.device) == (kind, size, 9, device)


@pytest.mark.parametrize("words", [1, 3, 4, 16, 17, 36, 140, 300])
def test_popcounts_and_matches_at_every_row_width(words, device):
    g = pg.Graph.from_networkx(SMALL["karate"], device=device)
    backend, random = g.backend, np.random.default_rng(words)
    table = random.integers(0, 2**32 - 1, (34, words), np.uint32)
    small = table % np.uint32(3)
    us, vs = pg.to_numpy(g.to_edge_index()).astype(np.int32)
    with backend.activate():
        rows, pairs = backend.asarray(table), (backend.asarray(us), backend.asarray(vs))
        for union, combined in ((True, table[us] | table[vs]), (False, table[us] & table[vs])):
            expected = np.bitwise_count(combined).sum(axis=1, dtype=int)
            assert listed(backend.bloom.count_bits(rows, *pairs, union)) == listed(expected)
            histogram = backend.bloom.tally_arcs(rows, g.csr, union)
            assert listed(histogram) == listed(np.bincount(expected, minlength=32 * words + 1))
        matches = backend.minhash.khash_matches(backend.asarray(small), *pairs)
        assert listed(matches) == listed((small[us] == small[vs]).sum(axis=1))


@pytest.mark.parametrize("words", [2047, 2048])
@pytest.mark.parametrize("union", [True, False])
def test_popcounts_of_full_filters_around_16_bits(words, union, device):
    """The CPU packs four counts in a word while they fit."""
    g = from_pairs([(0, v) for v in range(1, 7)], device=device)
    backend = g.backend
    with backend.activate():
        full = backend.asarray(np.full((7, words), 2**32 - 1, np.uint32))
        assert listed(backend.bloom.tally_arcs(full, g.csr, union)) == [0] * 32 * words + [12]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("budget", [0.1, 0.25, 1.2])
def test_the_budget_is_kept_and_used(kind, budget):
    g = pg.kronecker_graph(10, 64, device="cpu")
    allowed = budget * 8 * (g.num_vertices + 1 + g.num_edges)
    assert 0.75 * allowed < pg.sketch(g, kind, budget=budget).nbytes <= allowed


def test_sets_that_fit_a_bottom_k_sketch_are_exact(device):
    graph = SMALL["karate"]
    sketch = pg.sketch(pg.Graph.from_networkx(graph, device=device), "onehash", size=17)
    pairs = [(u, v) for u in graph for v in graph]
    assert listed(common(sketch, pairs)) == [len(set(graph[u]) & set(graph[v])) for u, v in pairs]


@pytest.mark.parametrize(("kind", "size"), [("bloom", 2048), ("khash", 64), ("onehash", 64)])
def test_estimates_centre_on_the_truth_with_the_spread_of_theory(kind, size):
    g = two_sets(200, 300, 500, "cpu")
    estimates = [common(pg.sketch(g, kind, size=size, seed=s), [(0, 1)])[0] for s in range(300)]
    jaccard = 0.2
    minhash_spread = 1200 / (1 + jaccard) ** 2 * np.sqrt(jaccard * (1 - jaccard) / 64)
    assert np.mean(estimates) == pytest.approx(200, rel=0.04)
    assert np.std(estimates) < (15 if kind == "bloom" else 1.15 * minhash_spread)


def test_the_and_estimator_counts_collisions_as_members():
    g = two_sets(200, 300, 500, "cpu")
    sketches = [pg.sketch(g, "bloom", size=2048, estimator="and", seed=s) for s in range(50)]
    collisions = -2048 * np.log1p(-np.expm1(-300 / 2048) * np.expm1(-500 / 2048))
    estimates = [common(sketch, [(0, 1)])[0] for sketch in sketches]
    assert np.mean(estimates) == pytest.approx(200 + collisions, rel=0.02)


@pytest.mark.parametrize("estimator", ["union", "and"])
def test_saturated_filters_stay_in_range(estimator, device):
    sketch = pg.sketch(two_sets(100, 0, 3000, device), "bloom", size=32, estimator=estimator)
    assert listed(sketch.rows.table)[1] == [NO_HASH]
    estimates = common(sketch, [(0, 1), (1, 1), (1, 5)])
    assert (estimates >= 0).all()
    assert (estimates <= [100, 3100, 2]).all()


@pytest.mark.parametrize("kind", KINDS)
def test_empty_sets_share_nothing(kind, device):
    assert listed(
        common(pg.sketch(from_pairs([(0, 1)], device, num_vertices=4), kind), [(2, 3), (0, 2)])
    ) == [0, 0]
    assert pg.sketch(from_pairs([], device), kind).nbytes == 0


@pytest.mark.parametrize(
    ("kind", "size"),
    [
        ("bloom", 64),
        ("khash", 5),
        ("onehash", 3),
        ("onehash", 40),
        ("adaptive", 4),
        ("bbit", 12),
        ("bbit", 32),
        ("hybrid", 16),
    ],
)
def test_merged_parts_equal_the_whole(kind, size, device):
    edges = list(SMALL["dense"].edges)
    whole, first, second = (
        pg.sketch(from_pairs(part, device, num_vertices=150), kind, size=size)
        for part in (edges, edges[:4000], edges[2500:])
    )
    merged = first.merge(second.to("cpu"))
    assert listed(merged.rows.table) == listed(whole.rows.table)
    assert contents(merged.graph) == contents(whole.graph)
    with pytest.raises(ValueError, match="seed=1"):
        first.merge(pg.sketch(second.graph, kind, size=size, seed=1))
    fewer = pg.sketch(from_pairs(edges[:3], device), kind, size=size)
    assert listed(fewer.merge(whole).table) == listed(whole.table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "cuckoo"}, "unknown sketch kind"),
        ({"kind": "bloom", "size": 100}, "multiple of 32"),
        ({"kind": "khash", "size": 0}, "size must be between"),
        ({"kind": "khash", "hashes": 2}, "apply to Bloom"),
        ({"kind": "bloom", "estimator": "xor"}, "unknown estimator"),
        ({"kind": "bbit", "size": 30}, "registers, a multiple of 4"),
        ({"kind": "bbit", "bits": 4}, "8 or 16 bits"),
        ({"kind": "bloom", "bits": 16}, "bits applies to bbit"),
        ({"kind": "bbit", "cutoff": 4}, "cutoff applies to hybrid"),
        ({"kind": "bbit", "size": 8, "error": 0.1}, "a size or an error"),
        ({"size": 64}, "only with a kind"),
        ({"error": 1}, "error must be above 0 and below 1"),
        ({"budget": 0}, "budget must be above 0"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        pg.sketch(from_pairs([(0, 1)], "cpu"), **options)
