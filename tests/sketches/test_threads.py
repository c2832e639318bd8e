"""Threads that share one sketch lose nothing, and see no update half done."""

import copy
import io
import itertools
import os
import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pytest

import pggpu as pg
from tests.graphs import listed, with_weak_sketches
from tests.sketches.test_alone import state

pytestmark = with_weak_sketches

TWINS = [(10**6 + u, 2 * 10**6 + v) for u in range(2) for v in range(9)]
# New labels sort before the twins', and so move their rows.
BATCHES = np.random.default_rng(0).integers(0, 3000, (48, 200, 2))


@pytest.fixture(autouse=True)
def _switching_often():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


def sketch_of(edges, kind, has_graph):
    if has_graph:
        return pg.sketch(pg.Graph.from_edges(*np.transpose(edges), device="cpu"), kind, size=64)
    return pg.sketch_stream([edges], kind, size=64, device="cpu")


@pytest.mark.parametrize(
    ("kind", "has_graph"), [("bbit", False), ("onehash", False), ("bloom", False), ("bbit", True)]
)
def test_updates_among_readers(kind, has_graph, tmp_path):
    sketch, other = (sketch_of(TWINS, kind, has_graph) for _ in range(2))
    pair, done = [(10**6, 10**6 + 1)], threading.Event()

    def saved():
        pg.save(sketch, tmp_path / "s")
        return pg.load(tmp_path / "s", device="cpu")

    def keep_reading(view):
        while not done.is_set():
            assert listed(pg.similarity(view(), pair)) == [1]
            assert listed(next(pg.similarity_stream(sketch, [pair]))[1]) == [1]

    views = [lambda: sketch, sketch.detach, saved, lambda: copy.copy(sketch)]
    views += [lambda: other.merge(sketch), lambda: pickle.loads(pickle.dumps(sketch))]
    with ThreadPoolExecutor(len(views)) as readers, ThreadPoolExecutor(4) as writers:
        readings = [readers.submit(keep_reading, view) for view in views]
        try:
            list(writers.map(sketch.update, BATCHES))
        finally:
            done.set()
        for reading in readings:
            reading.result()
    assert state(sketch) == state(sketch_of(np.r_[TWINS, *BATCHES], kind, has_graph))


def test_two_sketches_merge_with_each_other_at_once():
    first, second = (sketch_of(batch, "bbit", False) for batch in BATCHES[:2])
    with ThreadPoolExecutor(2) as threads:
        merged = list(threads.map(pg.Sketch.merge, [first, second] * 20, [second, first] * 20))
    assert all(state(each) == state(merged[0]) for each in merged)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_updates_can_use_the_sketch():
    sketch, done = sketch_of(TWINS, "bbit", False), threading.Event()
    pg.similarity(sketch.update(BATCHES[0]), [(10**6, 10**6 + 1)])  # compiles

    def keep_updating():
        while not done.is_set():
            sketch.update(BATCHES.reshape(-1, 2))

    with ThreadPoolExecutor(1) as thread:
        updating = thread.submit(keep_updating)
        try:
            for _ in range(5):
                if (child := os.fork()) == 0:
                    threading.Timer(20, os._exit, [2]).start()
                    os._exit(int(listed(pg.similarity(sketch, [(10**6, 10**6 + 1)])) != [1]))
                assert os.waitpid(child, 0)[1] == 0
        finally:
            done.set()
        updating.result()


class Interrupting(pickle.Pickler):
    """Between any two values, adds to each object begun, as another thread's reading might."""

    def __init__(self):
        super().__init__(io.BytesIO())
        self.begun, self.names = [], map(str, itertools.count())

    def persistent_id(self, value):
        for each in self.begun:
            vars(each)[next(self.names)] = None
        members = (member for kind in type(value).__mro__ for member in vars(kind).values())
        if any(isinstance(member, cached_property) for member in members):
            self.begun = [*self.begun[-1:], value]


def test_pickling_outlasts_another_threads_caching():
    g = pg.kronecker_graph(6, device="cpu")
    (solver := pg.Solver(g, gamma=1.0)).solve(np.ones(g.num_vertices))
    sketches = [pg.sketch(g, kind) for kind in ("auto", "bloom", "onehash", "hybrid", "adaptive")]
    summaries = pg.hop_sketch(g), pg.reachability_sketch(g)
    for each in (g, solver, *sketches, sketches[1].detach(), *summaries):
        (pickler := Interrupting()).dump(each)
        assert pickler.begun
