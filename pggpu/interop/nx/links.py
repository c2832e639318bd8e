"""Link prediction scores, as lazy iterators of (u, v, score)."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import chain, islice
from typing import Any

import networkx as nx
import numpy as np

from pggpu.backends import to_numpy
from pggpu.interop.nx.accounts import is_view
from pggpu.interop.nx.converted import Converted, decline_if
from pggpu.interop.nx.signatures import serves
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.scores import Scorer
from pggpu.support.arithmetic import ratios

Scores = Iterator[tuple[Any, Any, Any]]
Score = Callable[[np.ndarray, np.ndarray], np.ndarray]

_BATCH_PAIRS = 1 << 16  # of the non-edges, which may be far too many to hold


def _predict(G: Converted, ebunch: Any, score: Score) -> Scores:
    if ebunch is None:
        missing = nx.non_edges(G.source)
        batches = iter(lambda: list(islice(missing, _BATCH_PAIRS)), [])
        return chain.from_iterable(_scored(G, batch, score) for batch in batches)
    if ebunch is vars(G.source).get("edges") and not is_view(G.source):
        nodes = np.fromiter(G.nodes, object, len(G))  # walking the view takes longer than scoring
        us, vs = (nodes[end].tolist() for end in G.edges)
        return zip(us, vs, score(*G.edges).tolist(), strict=True)
    return _scored(G, list(ebunch), score)


def _scored(G: Converted, pairs: list[Any], score: Score) -> Scores:
    us, vs = [u for u, _ in pairs], [v for _, v in pairs]
    try:
        ends = G.positions(us), G.positions(vs)
    except (KeyError, TypeError):
        absent = next(node for pair in pairs for node in pair if node not in G.source)
        raise nx.NodeNotFound(f"Node {absent} not in G.") from None
    return zip(us, vs, score(*ends).tolist(), strict=True)


def _common(G: Converted, us: np.ndarray, vs: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """NetworkX leaves a pair's own nodes out of its common neighbours, so loops add none."""
    g = G.graph()
    with g.backend.activate():
        return to_numpy(
            g.backend.intersect.sum_common(g.csr, *map(g.backend.asarray, (us, vs, weights)))
        )


def _similarity(G: Converted, measure: str) -> Score:
    g = G.graph()

    def score(us: np.ndarray, vs: np.ndarray) -> np.ndarray:
        with g.backend.activate():
            return to_numpy(
                Scorer(Neighborhoods.of(g), measure).scores(*map(g.backend.asarray, (us, vs)))
            )

    return score


@serves()
def jaccard_coefficient(G: Converted, ebunch: Any = None) -> Scores:
    def with_loops(us: np.ndarray, vs: np.ndarray) -> np.ndarray:
        """A node with a loop is in the union, where the other has not put it there already."""
        common, sizes = _similarity(G, "common_neighbors")(us, vs), to_numpy(G.graph().degrees)
        loops, are_apart = G.loop_weights(None), ~to_numpy(G.graph().has_edges(np.c_[us, vs]))
        added = loops[us] * are_apart + loops[vs] * (are_apart & (us != vs))
        return ratios(np, common, sizes[us] + sizes[vs] - common + added)

    return _predict(G, ebunch, with_loops if G.has_loops else _similarity(G, "jaccard"))


@serves()
def resource_allocation_index(G: Converted, ebunch: Any = None) -> Scores:
    if G.has_loops:
        return _predict(G, ebunch, partial(_common, G, weights=ratios(np, 1.0, G.degrees()[0])))
    return _predict(G, ebunch, _similarity(G, "resource_allocation"))


@serves("a node that has a leaf, paired with itself")
def adamic_adar_index(G: Converted, ebunch: Any = None) -> Scores:
    def score(us: np.ndarray, vs: np.ndarray) -> np.ndarray:
        alone = us[us == vs]
        has_leaf = len(alone) and _common(G, alone, alone, (G.degrees()[0] == 1) * 1.0).any()
        decline_if(has_leaf, "on a node with a leaf paired with itself, which divides by log 1")
        if G.has_loops:
            return _common(G, us, vs, 1 / np.log(np.maximum(G.degrees()[0], 2)))
        return _similarity(G, "adamic_adar")(us, vs)

    return _predict(G, ebunch, score)


@serves()
def preferential_attachment(G: Converted, ebunch: Any = None) -> Scores:
    degrees = G.degrees()[0].astype(np.int64)
    return _predict(G, ebunch, lambda us, vs: degrees[us] * degrees[vs])
