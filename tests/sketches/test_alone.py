"""Sketches with no graph: detaching, updating and merging."""

import copy
import gc
import itertools
import pickle
import weakref

import numpy as np
import pytest

import pggpu as pg
from pggpu.graph import label_hashes, numbering
from pggpu.sketches import growing
from tests.graphs import SMALL, contents, from_pairs, listed, with_weak_sketches

pytestmark = with_weak_sketches

SIZES = {"bbit": 20, "bloom": 96, "khash": 5, "onehash": 6}
every_kind = pytest.mark.parametrize(("kind", "size"), SIZES.items())
EDGES = list(SMALL["names"].edges)
INTEGER_IDS = [0, 2147483647, 1980247546, 1516776190, 1887484836]
STRING_IDS = [1515797690, 1095220327, 395114999]


def state(sketch):
    return sketch.kind, sketch.size, listed(sketch.vertices), listed(sketch.table)


@every_kind
def test_a_detached_sketch_frees_its_graph_and_scores_as_before(kind, size, device):
    g = from_pairs(EDGES, device)
    attached, degrees, reference = pg.sketch(g, kind, size=size), listed(g.degrees), weakref.ref(g)
    expected = [listed(part) for part in pg.similarity(attached, EDGES, "cosine", intervals=True)]
    sketch, lists = attached.detach(), weakref.ref(g.csr.indices)
    del g, attached
    gc.collect()
    assert (reference(), lists(), sketch.graph, sketch.error) == (None, None, None, None)
    for twin in (sketch, pickle.loads(pickle.dumps(sketch)), sketch.to("cpu").to(device)):
        assert listed(twin.degrees) == degrees
        assert [listed(x) for x in pg.similarity(twin, EDGES, "cosine", intervals=True)] == expected


def test_what_needs_the_graph_says_so(device):
    g = from_pairs(EDGES, device)
    alone = pg.sketch(g, "bbit").detach()
    for job, message in [
        (lambda: pg.similarity(alone), "every edge needs the graph.*give the pairs"),
        (lambda: pg.similarity(alone, EDGES, "adamic_adar"), "adamic_adar needs the graph"),
        (lambda: pg.jarvis_patrick(alone, 1), "needs the graph.*edges="),
        (lambda: pg.jarvis_patrick(alone, 1, edges=[EDGES], refine=True), "refine needs the graph"),
        (lambda: pg.predict_links(alone), "predict_links needs the graph"),
        (lambda: pg.clustering_coefficient(alone), "each vertex needs the graph"),
        (pg.sketch(g, "hybrid").detach, "'hybrid' needs its graph.*bbit"),
        (pg.sketch(g, "adaptive").detach, "'adaptive' needs its graph"),
    ]:
        with pytest.raises(ValueError, match=message):
            job()


def test_detaching_what_auto_chose_keeps_its_error_or_its_budget():
    g = pg.kronecker_graph(10, 64, device="cpu")
    by_error, by_budget = pg.sketch(g, error=0.003).detach(), pg.sketch(g, budget=0.5).detach()
    named = [pg.sketch(g, kind, budget=0.5) for kind in ("bbit", "bloom")]
    errors = [
        abs(pg.similarity(s, g.edges()) - pg.similarity(g)).mean()
        for s in (by_error, by_budget, *named)
    ]
    assert errors[0] <= 0.003
    assert errors[1] == min(errors[2:])
    assert by_budget.nbytes <= 0.5 * 8 * (g.num_vertices + 1 + g.num_edges)


def test_a_copy_is_not_changed_by_updates(device):
    sketch = pg.sketch_stream([((0, 1), (2, 3))], device=device).update([(3, 4)])
    assert listed(copy.copy(sketch).update(((5, 6), (6, 7))).vertices) == list(range(8))
    assert listed(sketch.vertices) == list(range(5))


@every_kind
def test_updates_give_the_sketch_of_all_the_edges(kind, size, device):
    whole = pg.sketch(from_pairs(EDGES, device), kind, size=size)
    attached = pg.sketch(from_pairs(EDGES[:90], device), kind, size=size)
    before, alone = state(attached), attached.detach()
    assert alone.update(EDGES[60:150]) is alone
    assert pg.similarity(alone, EDGES[:150]).shape == (150,)  # a use between two updates
    alone.update([edge[::-1] for edge in EDGES[100:]]).update([])
    assert state(alone) == state(whole)
    assert state(attached) == before
    assert state(attached.update(EDGES[60:])) == state(whole)
    assert contents(attached.graph) == contents(whole.graph)


def test_a_refused_batch_changes_nothing(device):
    sketch = pg.sketch_stream([EDGES], device=device)
    before = state(sketch)
    for batch, error in [
        ([("new", "too"), (1, 2)], TypeError),
        ([(1, 2)], TypeError),
        (["new"], ValueError),
    ]:
        with pytest.raises(error):
            sketch.update(batch)
    assert state(sketch) == before


@pytest.mark.parametrize("allocation", range(5))
def test_an_update_that_ran_out_of_memory_can_be_tried_again(allocation, monkeypatch):
    sketch, more = pg.sketch_stream([[(1, 2)]], device="cpu"), [(3, 4), (5, 1), (6, 7), (8, 9)]
    calls, with_room = itertools.count(), numbering.with_room

    def failing(*arguments):
        if next(calls) == allocation:
            raise MemoryError
        return with_room(*arguments)

    for module in (numbering, growing):
        monkeypatch.setattr(module, "with_room", failing)
    with pytest.raises(MemoryError):
        sketch.update(more)
    assert state(sketch.update(more)) == state(pg.sketch_stream([[(1, 2), *more]], device="cpu"))


@every_kind
def test_sketches_of_different_vertices_merge(kind, size, device):
    whole, first, second = (
        pg.sketch(from_pairs(part, device), kind, size=size)
        for part in (EDGES, EDGES[:150], EDGES[120:])
    )
    assert listed(first.vertices) != listed(second.vertices)
    assert contents(first.merge(second).graph) == contents(whole.graph)
    for one, other in [
        (first, second),
        (first.detach(), second),
        (second, first.detach().to("cpu")),
    ]:
        merged = one.merge(other)
        assert state(merged) == state(whole)
        assert (merged.graph is None) == (one.graph is None or other.graph is None)
    with pytest.raises(ValueError, match="cannot merge"):
        first.detach().merge(pg.sketch(second.graph, kind, size=size * 2).detach())
    with pytest.raises(TypeError, match="all integers or all strings"):
        first.merge(pg.sketch(from_pairs([(1, 2)], device), kind, size=size))


def test_what_auto_chose_merges_with_anything_of_its_seed(device):
    first, second, whole = (from_pairs(part, device) for part in (EDGES[:150], EDGES[120:], EDGES))
    assert contents(pg.sketch(first).merge(pg.sketch(second)).graph) == contents(whole)
    named, expected = pg.sketch(second, "bbit", size=16), state(pg.sketch(whole, "bbit", size=16))
    assert state(pg.sketch(first).merge(named)) == expected
    assert state(pg.sketch(first).merge(named.detach())) == expected
    with pytest.raises(ValueError, match="seed=1"):
        pg.sketch(first).merge(pg.sketch(second, seed=1))


def test_label_hashes_never_change():
    """Saved sketches hold them."""
    cpu = pg.kronecker_graph(0, device="cpu").backend
    integers = [0, 2**31 - 1, 2**31, -1, 2**70]
    assert listed(label_hashes.member_ids(cpu, np.array(integers, object))) == INTEGER_IDS
    assert listed(label_hashes.member_ids(cpu, np.array(integers[:4]))) == INTEGER_IDS[:4]
    assert listed(label_hashes.member_ids(cpu, np.array(["", "7", "é"], object))) == STRING_IDS


@every_kind
def test_labels_that_share_an_id_count_as_one_neighbour(kind, size, device):
    twins = [2**31, INTEGER_IDS[2]]
    edges = [(0, twins[0]), (0, twins[1]), (1, twins[0]), (0, 5), (1, 5)]
    sketch = pg.sketch(from_pairs(edges, device), kind, size=size)
    assert listed(sketch.table)[0] == listed(sketch.table)[1]
    assert state(pg.sketch_stream([edges], kind, size=size, device=device)) == state(sketch)
