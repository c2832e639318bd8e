"""`Bipartite.from_sets` on generators."""

import threading
import tracemalloc
import weakref
from collections import Counter

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend, to_numpy
from pggpu.graph import set_lists, set_members
from pggpu.graph.accepting import called


@pytest.fixture(params=[0, 10**9], ids=["vocabulary", "dictionary"])
def small_batches(request, monkeypatch):
    monkeypatch.setattr(set_lists, "_BATCH_ITEMS", 40)
    monkeypatch.setattr(set_members, "_MANY_STRINGS", request.param)


def drawn(member, late=None):
    """Return 60 lists of member(number). The 40th also holds `late`."""
    rng = np.random.default_rng(0)
    rows = [
        list(map(member, rng.integers(0, 150, rng.integers(0, 12)).tolist())) for _ in range(60)
    ]
    rows[39] += late or []
    return rows


def contents(b):
    weights = [None] * b.num_edges if b.weights is None else b.weights.tolist()
    edges = dict(zip(map(tuple, b.edges().tolist()), weights, strict=True))
    assert list(edges) == sorted(edges)
    return b.shape[0], to_numpy(b.right).tolist(), edges


def expected_of(rows, plain=lambda member: member):
    edges = {(i, plain(member)): None for i, row in enumerate(rows) for member in row}
    return len(rows), sorted({member for _, member in edges}), edges


ROWS = {
    "strings": (drawn(lambda i: "é" * (i % 11) + str(i)), str),
    "a late NUL": (drawn(str, ["1\0002", "\0"]), str),
    "NULs throughout": (drawn(lambda i: f"{i}\0"), str),
    "NumPy's strings": (drawn(np.str_), str),
    "bytes": (drawn(lambda i: b"%d" % i), bytes.decode),
    "small integers": (drawn(int), int),
    "large integers": (drawn(lambda i: (i - 70) << 50), int),
    "a late giant": (drawn(lambda i: i * 1000, [2**64 - 1]), int),
    "late floats": (drawn(int, [3.0, np.int8(-1)]), int),
    "all empty": ([[]] * 3, int),
    "none": ([], int),
}


@pytest.mark.parametrize(("rows", "plain"), ROWS.values(), ids=ROWS.keys())
@pytest.mark.parametrize("kind", [list, set, iter])
def test_a_generator_gives_its_sets(rows, plain, kind, small_batches, device):
    b = pg.Bipartite.from_sets(map(kind, rows), device=device)
    assert contents(b) == expected_of(rows, plain)


@pytest.mark.parametrize("counted", [range(60), [45], [0]], ids=["all", "a late one", "the first"])
def test_counters_give_weights_wherever_they_come(counted, small_batches, device):
    rows = [Counter(row * 2) if i in counted else row for i, row in enumerate(drawn(str))]
    count, members, edges = expected_of(rows)
    weights = {(i, member): rows[i][member] if i in counted else 1 for i, member in edges}
    assert contents(pg.Bipartite.from_sets(iter(rows), device=device)) == (count, members, weights)


@pytest.mark.parametrize("kind", [list, set, Counter])
def test_a_generator_may_refill_one_collection(kind, small_batches):
    def refilled(rows):
        held = kind()
        for row in rows:
            held.clear()
            (held.extend if kind is list else held.update)(row)
            yield held

    rows = drawn(str)
    made = [pg.Bipartite.from_sets(sets) for sets in (refilled(rows), list(map(kind, rows)))]
    assert contents(made[0]) == contents(made[1])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([*drawn(str), *drawn(int)], "mixes strings like '"),
        ([["a"] * 40, [1]], "mixes strings like 'a'"),
        ([[1] * 40, ["a"]], "mixes strings like 'a'"),
        ([["a"] * 40, [b"a"]], "all integers or all strings"),
        ([["a"] * 40, ["b", None]], "missing value, None, at item 41"),
        ([[1] * 40, [2, np.nan]], "missing value, nan, at item 41"),
        ([[None]], "missing value, None, at item 0"),
        (drawn(int, [1.5]), "1.5 is not an integer"),
        (drawn(int, [[1]]), r"holds \[1\]"),
        ([*drawn(str), "a text"], "split a text"),
        ([["a"] * 40, {"b": np.inf}], "item 40 is inf"),
    ],
)
def test_a_generator_is_refused_as_its_list_is(rows, cause, small_batches):
    errors = []
    for sets in (rows, iter(rows)):
        with pytest.raises((TypeError, ValueError), match=cause) as caught:
            pg.Bipartite.from_sets(sets, device="cpu")
        errors.append(repr(caught.value))
    assert errors[0] == errors[1]


def test_a_generator_runs_as_the_users_own_code(small_batches):
    def sets():
        for row in drawn(str):
            seen.add((called(), threading.current_thread()))
            yield row

    @pg.graph.accepts(pg.Bipartite)
    def query(b):
        set_lists.number_sets(get_backend("cpu"), sets())

    seen = set()
    query(pg.Bipartite.from_sets([[1]], device="cpu"))
    assert seen == {("", threading.current_thread())}


def test_no_more_than_a_batch_of_strings_is_alive(small_batches):
    class Word(str):
        """Unlike a plain string, it can have a weak reference."""

    def sets():
        for row in drawn(str) * 5:
            counts.append(sum(word() is not None for word in made))
            words = list(map(Word, row))
            made.extend(map(weakref.ref, words))
            yield words

    made, counts = [], []
    pg.Bipartite.from_sets(sets(), device="cpu")
    assert max(counts) < 40 + 12


@pytest.mark.parametrize("member", ["a long word, {}".format, "{}\0".format, lambda i: i << 40])
def test_memory_follows_the_numbers_and_not_the_members(member, monkeypatch):
    monkeypatch.setattr(set_lists, "_BATCH_ITEMS", 2000)
    monkeypatch.setattr(set_members, "_MANY_STRINGS", 0)

    def build(count):
        sets = (map(member, range(i % 500, i % 500 + 200)) for i in range(count))
        return pg.Bipartite.from_sets(sets, device="cpu")

    build(30)  # loads the kernels
    tracemalloc.start()
    try:
        items = build(1000).num_edges
        assert tracemalloc.get_traced_memory()[1] < 12 * items
    finally:
        tracemalloc.stop()
