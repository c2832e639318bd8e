"""Maximal cliques, a largest one, and the turns in which all searches for cliques run."""

from itertools import combinations, islice

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.backends.contracts.cliques import ROOT
from pggpu.graph.kept import toward_hubs
from pggpu.patterns import branches, maximal_cliques
from pggpu.patterns.cliques import cliques_within
from pggpu.support import progress
from tests.graphs import SMALL, complete_graph


def planted(n, p, size):
    graph = nx.gnp_random_graph(n, p, seed=n)
    graph.add_edges_from(combinations(range(0, 2 * size, 2), 2))
    return graph


def nearly_complete(n, missing):
    """Its rows take several words, and yet it has few maximal cliques."""
    graph = nx.complete_graph(n)
    graph.remove_edges_from(np.random.default_rng(n).integers(n, size=(missing, 2)).tolist())
    return graph


def moon_moser(parts, device):
    us, vs = np.triu_indices(3 * parts, 1)
    apart = us // 3 != vs // 3
    return pg.Graph.from_edges(us[apart], vs[apart], device=device)


GRAPHS = {name: SMALL[name] for name in ("no vertices", "no edges", "karate", "names", "wheel")}
GRAPHS |= {
    "dense": nx.gnp_random_graph(22, 0.75, seed=1),
    "planted": planted(60, 0.2, 9),
    "isolated": nx.disjoint_union(nx.empty_graph(2), nx.barbell_graph(5, 2)),
    "twin hubs": nx.complete_multipartite_graph(1, 2, 70),
}
every_graph = pytest.mark.parametrize("graph", GRAPHS.values(), ids=GRAPHS)


def listed(g, **options):
    batches = [pg.to_numpy(batch) for batch in pg.maximal_cliques(g, **options)]
    assert all(len(batch) for batch in batches)
    return [clique for batch in batches for clique in batch.tolist()]


def expected(graph, least=2):
    return sorted(sorted(clique) for clique in nx.find_cliques(graph) if len(clique) >= least)


@pytest.fixture
def short_turns(monkeypatch):
    """A branch stops after one node, and few have a turn at once."""
    monkeypatch.setattr(branches, "_STEPS", -(1 << 40))
    monkeypatch.setattr(branches, "_TURN_WORDS", 1 << 13)


@every_graph
def test_maximal_cliques_equal_networkx(graph, device):
    g = pg.Graph.from_networkx(graph, device=device)
    assert sorted(listed(g)) == expected(graph)
    for least in (1, 4, 7, 10**30):
        assert sorted(listed(g, min_size=least)) == expected(graph, least)


@every_graph
def test_a_maximum_clique_is_a_largest_maximal_one(graph, device):
    clique = pg.maximum_clique(pg.Graph.from_networkx(graph, device=device)).tolist()
    maximal = expected(graph, 1) or [[]]
    assert clique in maximal
    assert len(clique) == max(map(len, maximal))


@pytest.mark.parametrize("seed", range(12))
def test_random_graphs(seed):
    n, p = ((50, 0.7), (120, 0.4), (400, 0.1))[seed % 3]
    graph = nx.gnp_random_graph(n, p, seed=seed)
    g, maximal = pg.Graph.from_networkx(graph, device="cpu"), expected(graph)
    size = max(map(len, maximal))
    largest = [clique for clique in maximal if len(clique) == size]
    assert sorted(listed(g)) == maximal
    assert sorted(listed(g, min_size=size)) == largest
    assert pg.maximum_clique(g).tolist() in largest
    assert pg.clique_counts(g)[size:] == [len(largest)]


@pytest.mark.parametrize("n", [70, 140])
def test_long_rows(n, device):
    graph = nearly_complete(n, 5)
    g, maximal = pg.Graph.from_networkx(graph, device=device), expected(graph)
    assert sorted(listed(g)) == maximal
    assert len(pg.maximum_clique(g)) == max(map(len, maximal))


@pytest.mark.usefixtures("short_turns")
def test_interrupted_searches_resume_alike_on_every_device(device):
    graph = nx.gnp_random_graph(26, 0.6, seed=3)
    g, on_cpu = (pg.Graph.from_networkx(graph, device=each) for each in (device, "cpu"))
    maximal, sizes = expected(graph), [len(each) for each in nx.enumerate_all_cliques(graph)]
    assert listed(g) == listed(on_cpu)
    assert sorted(listed(on_cpu)) == maximal
    assert pg.maximum_clique(g).tolist() == pg.maximum_clique(on_cpu).tolist()
    assert len(pg.maximum_clique(on_cpu)) == max(sizes)
    assert pg.clique_counts(g) == [1, *np.bincount(sizes)[1:]]


def test_threads_do_not_change_the_answers(monkeypatch):
    monkeypatch.setattr(branches, "_STEPS", 0)
    g, answers = pg.Graph.from_networkx(nx.gnp_random_graph(130, 0.5, seed=0), device="cpu"), []
    for count in (1, 3):
        pg.set_num_threads(count)
        answers.append((listed(g), pg.maximum_clique(g).tolist()))
    assert answers[0] == answers[1]


def test_the_first_of_astronomically_many_cliques_come_at_once(device, monkeypatch):
    """There are 3⁴⁰, under three roots, and the search is deeper than its stack."""
    monkeypatch.setattr(branches, "_MOST_CLIQUES", 4)
    monkeypatch.setattr(maximal_cliques, "_BATCH_CELLS", 200)
    batches = list(islice(pg.maximal_cliques(moon_moser(40, device)), 3))
    cliques = np.concatenate([pg.to_numpy(batch) for batch in batches])
    assert max(map(len, batches)) <= 5
    assert (cliques // 3 == np.arange(40)).all()
    assert len(np.unique(cliques, axis=0)) == len(cliques)


def hubs_with_leaves(device):
    """Nine hubs, and 40 leaves on each edge between two of them."""
    us, vs = (end.astype(np.int64) for end in pg.to_numpy(moon_moser(3, "cpu").edges()).T)
    leaves = 9 + np.arange(40 * len(us))
    ends = np.r_[us, us.repeat(40), vs.repeat(40)], np.r_[vs, leaves, leaves]
    return pg.Graph.from_edges(*ends, device=device)


def test_a_hub_is_not_read_again_for_every_node(device, monkeypatch):
    """Its predecessors alone outnumber the steps, as a real hub's may."""
    monkeypatch.setattr(branches, "_STEPS", -200)
    searched = []

    def noting(*arguments, **options):
        for turn in branches.turns(*arguments, **options):
            searched.extend(turn.branches[:, ROOT].tolist())
            yield turn

    monkeypatch.setattr(maximal_cliques, "turns", noting)
    assert len(listed(hubs_with_leaves(device))) == 27 + 27 * 40
    assert len(searched) == len(set(searched))


def test_a_turn_reads_few_hubs(monkeypatch):
    monkeypatch.setattr(branches, "_TURN_WORDS", 400)
    monkeypatch.setattr(branches, "_NEIGHBORS_PER_WORD", 1)
    g, hubs = hubs_with_leaves("cpu"), np.arange(3, 9)
    search = branches.turns(g.backend, toward_hubs(g), hubs, gently=False, whole=g.csr)
    assert [len(turn.branches) for turn in search] == [1] * 6


def test_colours_end_a_hopeless_search():
    g = moon_moser(40, "cpu")
    assert listed(g, min_size=41) == []
    assert (pg.maximum_clique(g) // 3).tolist() == list(range(40))


def test_a_budget_of_steps_is_the_same_on_every_device(device):
    def count(g, steps):
        with g.backend.activate():
            return cliques_within(g.backend, toward_hubs(g), 6, steps)

    g, enough = moon_moser(7, "cpu"), 0
    for step in (1 << power for power in range(20, -1, -1)):
        enough += step * (count(g, enough + step - 1) is None)
    assert count(g.to(device), enough) == 7 * 3**6
    assert count(g.to(device), enough - 1) is None
    assert count(moon_moser(40, "cpu"), 10**6) is None


@pytest.mark.usefixtures("short_turns")
@pytest.mark.parametrize("search", [pg.clique_counts, pg.maximum_clique, listed])
def test_progress_moves_with_the_branches(search, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    search(
        pg.Graph.from_networkx(nx.gnp_random_graph(40, 0.6, seed=0), device="cpu"), progress=True
    )
    shown = capsys.readouterr().err
    assert len({line for line in shown.split("\r") if "branches" in line}) > 2
    assert shown.endswith(" \r")


def test_weights_are_ignored(device):
    us, vs = np.triu_indices(6, 1)
    g = pg.Graph.from_edges(10 * us[1:], 10 * vs[1:], weights=us[1:] - 2.0, device=device)
    both = [[0, 20, 30, 40, 50], [10, 20, 30, 40, 50]]
    assert sorted(listed(g)) == sorted(listed(g, min_size=5)) == both
    assert pg.maximum_clique(g).tolist() in both


def test_arguments_are_checked_at_the_call():
    g = complete_graph(4, "cpu")
    with pytest.raises(ValueError, match="min_size must be at least 1"):
        pg.maximal_cliques(g, min_size=0)
    with pytest.raises(ValueError, match="max_size must be at least 1"):
        pg.clique_counts(g, max_size=0)
    for function in (pg.maximal_cliques, pg.maximum_clique, pg.clique_counts):
        with pytest.raises((TypeError, ValueError), match="directed"):
            function(pg.Graph.from_edges([0], [1], directed=True, device="cpu"))
