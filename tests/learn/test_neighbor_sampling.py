from collections import Counter
from math import comb

import networkx as nx
import numpy as np
import pytest
from scipy.stats import chisquare

import pggpu as pg
from tests.graphs import from_pairs, listed, needs_torch


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("fanouts", [[3, 2], [-1, -1], [2, 0, 4], [1, 10**30, 2], []])
def test_a_batch_is_laid_out_as_a_neighbor_loaders(fanouts, directed, device):
    graph = nx.relabel_nodes(nx.gnm_random_graph(80, 300, seed=0, directed=directed), "v{}".format)
    g, seeds = pg.Graph.from_networkx(graph, device=device), ["v7", "v3", "v7", "v50"]
    vertices, edge_index = pg.sample_neighbors(g, seeds, fanouts, seed=5)
    assert (edge_index.dtype, type(edge_index)) == (np.int64, type(g.degrees))
    batch = [listed(vertices), listed(edge_index)]
    assert batch == list(map(listed, pg.sample_neighbors(g.to("cpu"), seeds, fanouts, seed=5)))

    edges, found, done = list(zip(*batch[1], strict=True)), list(seeds), 0
    for fanout in fanouts:
        frontier, done = range(done, len(found)), len(found)
        for target in frontier:
            choices = set((graph.pred if directed else graph.adj)[found[target]])
            count = len(choices) if fanout < 0 else min(fanout, len(choices))
            own, edges = edges[:count], edges[count:]
            drawn = [batch[0][source] for source, _ in own]
            assert len(set(drawn) & choices) == count
            found += [v for v in drawn if v not in found]
            assert own == [(found.index(v), target) for v in drawn]
    assert (found, edges) == (batch[0], [])


@pytest.mark.parametrize(("degree", "fanout"), [(2, 1), (5, 2), (8, 4), (7, 6), (40, 2), (300, 1)])
def test_every_subset_is_as_likely(degree, fanout):
    hubs = degree + np.arange(max(2000, 20 * comb(degree, fanout)))
    leaves = np.tile(np.arange(degree), len(hubs))
    g = pg.Graph.from_edges(np.repeat(hubs, degree), leaves, device="cpu")
    vertices, (sources, _) = pg.sample_neighbors(g, hubs, [fanout])
    subsets = Counter(map(frozenset, vertices[sources].reshape(-1, fanout).tolist()))
    assert len(subsets) == comb(degree, fanout)
    assert chisquare(list(subsets.values())).pvalue > 1e-4


def test_seeds_draw_afresh_and_nothing_gives_nothing(device):
    g = from_pairs([(0, leaf) for leaf in range(1, 500)], device, vertices=[900])
    first, second = (set(listed(pg.sample_neighbors(g, [0], [50], seed=s)[0])) for s in (0, 1))
    assert len(first) == len(second) == 51 > 3 * len(first & second)
    for seeds in ([], [900]):
        vertices, edge_index = pg.sample_neighbors(g, seeds, [3, 3])
        assert (listed(vertices), edge_index.shape) == (seeds, (2, 0))


def test_bad_input_is_named():
    g = from_pairs([(0, 1)], "cpu")
    with pytest.raises(TypeError, match="a number for each hop"):
        pg.sample_neighbors(g, [0], 5)
    with pytest.raises(ValueError, match="a fan-out must be at least -1"):
        pg.sample_neighbors(g, [0], [-2])
    with pytest.raises(ValueError, match="4 in vertices is not a vertex"):
        pg.sample_neighbors(g, [4], [2])


@pytest.mark.filterwarnings("ignore:.*use of fork", "ignore:This DataLoader will create")
def test_forked_workers_sample_as_the_parent_does():
    torch, g = needs_torch(), pg.kronecker_graph(11, device="cpu")

    def sample(seeds):
        return [*map(torch.from_dlpack, pg.sample_neighbors(g, torch.stack(seeds), [20, 20]))]

    def batches(**options):
        loader = torch.utils.data.DataLoader(torch.arange(2048), 1024, collate_fn=sample, **options)
        return [[part.tolist() for part in batch] for batch in loader]

    assert batches() == batches(num_workers=2, multiprocessing_context="fork", timeout=60)
