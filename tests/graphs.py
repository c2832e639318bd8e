"""Graphs that the tests share."""

import importlib
import json
import os
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import to_numpy

ROOT = Path(__file__).parents[1]
PUBLIC = ROOT.parent / "shared" / "graphs"
EXPECTED = json.loads((PUBLIC / "expected.json").read_text()) if PUBLIC.is_dir() else {}
every_public_graph = pytest.mark.parametrize(
    "name",
    sorted(EXPECTED)
    or [pytest.param("", marks=pytest.mark.skip(reason=f"no public graphs in {PUBLIC}"))],
)

SMALL = {
    "no vertices": nx.empty_graph(0),
    "one vertex": nx.empty_graph(1),
    "no edges": nx.empty_graph(5),
    "karate": nx.karate_club_graph(),
    "names": nx.les_miserables_graph(),
    "complete": nx.complete_graph(70),
    "star": nx.star_graph(300),
    "wheel": nx.wheel_graph(200),
    "skewed": nx.powerlaw_cluster_graph(400, 6, 0.5, seed=1),
    "dense": nx.gnp_random_graph(150, 0.5, seed=2),
    "pieces": nx.gnm_random_graph(500, 400, seed=3),
}
every_small_graph = pytest.mark.parametrize("reference", SMALL.values(), ids=SMALL.keys())


# Tests of what holds at any size use sizes that would otherwise, and rightly, be warned of.
with_weak_sketches = pytest.mark.filterwarnings("ignore:this .* no better than a constant guess")


class Tensor:
    """Another library's tensor, known only through DLPack."""

    def __init__(self, array):
        self.shape = array.shape
        self.__dlpack__, self.__dlpack_device__ = array.__dlpack__, array.__dlpack_device__


def from_pairs(pairs, device, **options):
    sources, targets = zip(*pairs, strict=True) if len(pairs) else ((), ())
    return pg.Graph.from_edges(sources, targets, device=device, **options)


def complete_graph(n, device):
    return pg.Graph.from_edges(*np.triu_indices(n, 1), device=device)


def two_sets(shared, only_first, only_second, device, **options):
    """Vertices 0 and 1, with that many neighbours in common and apart."""
    ends = np.cumsum([2, only_first, shared, only_second])
    first, second = np.arange(ends[0], ends[2]), np.arange(ends[1], ends[3])
    sources = np.r_[0 * first, 0 * second + 1]
    return pg.Graph.from_edges(sources, np.r_[first, second], device=device, **options)


def listed(array):
    return pg.to_numpy(array).tolist()


def contents(g):
    """Everything that a graph holds, as plain Python values."""
    weights = None if g.weights is None else listed(g.weights)
    return listed(g.vertices), listed(g.edges()), weights, g.directed


def by_vertex(g, values):
    return dict(zip(listed(g.vertices), listed(values), strict=True))


def needs_torch(name="torch"):
    """Return PyTorch or a library on it. They are optional, but for CI's runs that install them."""
    if os.environ.get("CI") and not os.environ.get("WITHOUT_TORCH"):
        return importlib.import_module(name)
    return pytest.importorskip(name, reason=f"{name} is not installed; `make torch` adds it")


def assert_identical(g, expected):
    """The same bits in every array, and the same memory of what the source held."""

    def contents(graph):
        sides = [graph.vertices] if isinstance(graph, pg.Graph) else [graph.left, graph.right]
        arrays = [*graph.csr, *(graph.losses.loops or ())]
        bits = [None if each is None else to_numpy(each).tobytes() for each in arrays]
        labels = [to_numpy(side).tolist() for side in sides]
        return getattr(graph, "directed", None), graph.losses[:2], labels, bits

    assert contents(g) == contents(expected)
