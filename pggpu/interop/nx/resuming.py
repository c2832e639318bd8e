"""Going on with an iterator that NetworkX began. `given` has a note of each item so far."""

from collections.abc import Iterator
from importlib import import_module
from itertools import islice
from typing import Any

import networkx as nx

FEWEST_PAIRS, _MOST_PAIRS = 1000, 1 << 18  # in a batch of link scores


def other_cliques(call: Any, given: list[Any]) -> Iterator[Any]:
    known, cliques = set(map(frozenset, given)), call.ours()
    while known and (clique := next(cliques, None)):
        if (members := frozenset(clique)) in known:
            known.remove(members)
        else:
            yield clique
    yield from cliques


def later_items(call: Any, given: list[Any]) -> Iterator[Any]:
    return islice(call.ours(), len(given), None)


def other_pairs(ebunch: Any, call: Any, given: list[Any]) -> Iterator[Any]:
    done = len(given)
    pairs = islice(nx.non_edges(call.account.source) if ebunch is None else ebunch, done, None)
    while batch := list(islice(pairs, min(max(done // 2, FEWEST_PAIRS), _MOST_PAIRS))):
        part, done = call._replace(args=(batch,), kwargs={}), done + len(batch)
        try:
            yield from part.ours()
        except NotImplementedError:
            yield from part.theirs()


def other_sources(weight: Any, call: Any, given: list[Any]) -> Iterator[Any]:
    G, done = call.account.convert(), len(given)
    while nodes := G.nodes[done : done + done // 2]:
        yield from import_module("pggpu.interop.nx.paths").lengths_from(G, nodes, None, weight)
        done += len(nodes)
