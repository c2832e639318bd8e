"""A NetworkX graph as pggpu graphs, whose vertices are the nodes' positions."""

from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from functools import cached_property
from itertools import chain
from typing import Any

import networkx as nx
import numpy as np

from pggpu.backends import get_backend, to_numpy
from pggpu.graph import Graph
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels
from pggpu.interop.nx.accounts import Size, is_view
from pggpu.structure.components import connected_components
from pggpu.support.arrays import Array

_INTEGERS, _FLOATS = {int, bool, np.int32, np.int64}, {float, np.float64, np.float32}


def decline_if(condition: Any, what: str) -> None:
    if condition:
        raise NotImplementedError(f"pggpu cannot match NetworkX {what}")


def numbers(values: list[Any], what: str) -> np.ndarray:
    """Return float64 values, unless that would change them or their sums."""
    kinds = set(map(type, values))
    decline_if(not kinds <= {*_INTEGERS, *_FLOATS}, f"on {what} that are not plain numbers")
    limit = 2**53 if kinds - _FLOATS else 1e300
    fits = max(map(abs, values), default=0) < limit / max(len(values), 1)
    array = np.array(values if fits else np.inf, np.float64)
    decline_if(not np.isfinite(array).all(), f"on {what} whose sums float64 cannot hold")
    return array


class Converted:
    """A multigraph has one arc for each set of parallel ones. `merged` says what that weighs."""

    def __init__(self, source: Any) -> None:
        self.source, self.nodes, self.directed = source, list(source), source.is_directed()
        self.position = {node: i for i, node in enumerate(self.nodes)}
        rows = self._rows()
        sizes = np.fromiter(map(len, rows), np.int64, len(rows))
        ends = map(self.position.__getitem__, chain.from_iterable(rows))
        self._sources = np.repeat(np.arange(len(rows), dtype=np.int32), sizes)
        self._targets = np.fromiter(ends, np.int32, len(self._sources))
        self.has_loops = bool((self._sources == self._targets).any())
        self._reach: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self.adds = False  # the weights of parallel edges, or else takes the least
        self.forget_weights()

    def forget_weights(self) -> None:
        self._weights: dict[Hashable, tuple[np.ndarray, set[type]]] = {}
        self._witnesses: dict[Hashable, Any] = {}  # for each attribute read, one edge that had it
        self._graphs: dict[tuple[Hashable, str], Graph] = {}

    def __len__(self) -> int:
        return len(self.nodes)

    def merged(self, parallel: str | None) -> "Converted":
        if not self.source.is_multigraph():
            return self
        decline_if(parallel is None, "on multigraphs")
        return self._summed if parallel == "sum" else self

    @cached_property
    def _summed(self) -> "Converted":
        summed = copy(self)
        summed.adds = True
        summed.forget_weights()
        return summed

    def has_built(self, attribute: Hashable) -> bool:
        if "_summed" in vars(self) and self._summed.has_built(attribute):
            return True
        return any(built == attribute for built, _ in self._graphs)

    @property
    def knows_reach(self) -> bool:
        return self._reach is not None

    def map_reach(self) -> None:
        groups = to_numpy(connected_components(self.graph(), strong=self.directed))
        nodes = np.bincount(groups)
        self._reach = groups, nodes, np.bincount(groups[self._sources], minlength=len(nodes))

    def reach(self, node: Hashable) -> Size:
        """Return the size of a node's strong component, which any search from it goes through."""
        assert self._reach is not None
        groups, nodes, arcs = self._reach
        group = groups[self.position[node]]
        return Size(int(nodes[group]), int(arcs[group]))

    def _rows(self) -> list[Any]:
        return list(map(dict(self.source.adjacency()).__getitem__, self.nodes))

    def _read(self, attribute: Hashable) -> tuple[np.ndarray, set[type]]:
        decline_if(callable(attribute), "with a weight function")
        self._forget_if_removed(attribute)
        if attribute not in self._weights:
            edges = [data for row in self._rows() for data in row.values()]
            if is_multigraph := self.source.is_multigraph():
                counts = np.fromiter(map(len, edges), np.int64, len(edges))
                edges = [data for parallel in edges for data in parallel.values()]
            values = [data.get(attribute, 1) for data in edges]
            weights, kinds = numbers(values, "weights"), set(map(type, values))
            if is_multigraph and edges:
                merge = np.add if self.adds else np.minimum
                weights = merge.reduceat(weights, counts.cumsum() - counts)
            self._weights[attribute] = weights, kinds
            holders = (data for data in edges if attribute in data)
            if witness := next(holders, None):
                self._witnesses[attribute] = witness
        return self._weights[attribute]

    def _forget_if_removed(self, attribute: Hashable) -> None:
        """NetworkX 3.6 keeps its cache through `remove_edge_attributes`."""
        if attribute in self._witnesses and attribute not in self._witnesses[attribute]:
            self.forget_weights()

    def weights(self, attribute: Hashable) -> np.ndarray:
        """Return each arc's, loops included. They are 1 where missing, and for None."""
        if attribute is None and not self.adds:
            return np.ones(len(self._sources))
        return self._read(attribute)[0]

    def has_integers(self, attribute: Hashable) -> bool:
        return attribute is None or self._read(attribute)[1] <= _INTEGERS

    def has_float32(self, attribute: Hashable) -> bool:
        return attribute is not None and np.float32 in self._read(attribute)[1]

    def loop_weights(self, attribute: Hashable) -> np.ndarray:
        loops, is_loop = np.zeros(len(self)), self._sources == self._targets
        loops[self._sources[is_loop]] = self.weights(attribute)[is_loop]
        return loops

    def degrees(self, attribute: Hashable = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the out- and in-degrees. An undirected loop counts twice in each."""
        weights = self.weights(attribute)
        loops = 0 if self.directed else self.loop_weights(attribute)
        leaving, entering = (
            np.bincount(end, weights, len(self)) + loops for end in (self._sources, self._targets)
        )
        return leaving, entering

    def graph(self, attribute: Hashable = None) -> Graph:
        """Return the graph without its loops, on the device that NetworkX's config names."""
        backend = get_backend(nx.config.backends.pggpu.device)
        self._forget_if_removed(attribute)
        if (attribute, backend.name) not in self._graphs:
            weights = None if attribute is None and not self.adds else self.weights(attribute)
            weights = None if weights is None or (weights == 1).all() else weights
            with backend.activate():
                columns = (self._sources, self._targets, weights)
                us, vs, values = (None if c is None else backend.asarray(c) for c in columns)
                labels = Labels(backend, len(self))
                # NetworkX lists an undirected edge in both of its rows already.
                arcs = Graph.build(EdgeList(labels, us, vs, values), directed=True)
                if is_view(self.source) and not self.directed:
                    decline_if(not arcs.is_symmetric(), "where an edge has two weights")
            self._graphs[attribute, backend.name] = Graph.wrap(labels, arcs.csr, self.directed)
        return self._graphs[attribute, backend.name]

    @property
    def arcs(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends that go with `weights`."""
        return self._sources, self._targets

    @cached_property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends of the edges of an undirected graph that is no view, as `G.edges` lists them."""
        once = self._sources <= self._targets
        return self._sources[once], self._targets[once]

    def positions(self, nodes: Iterable[Hashable]) -> np.ndarray:
        return np.fromiter(map(self.position.__getitem__, nodes), np.int32)

    def by_node(self, values: Array, nodes: Iterable[Hashable] | None = None) -> dict[Any, Any]:
        listed = to_numpy(values).tolist()
        if nodes is None:
            return dict(zip(self.nodes, listed, strict=True))
        return {node: listed[self.position[node]] for node in nodes}

    def for_nodes(self, values: Array, nodes: Any) -> Any:
        """Take NetworkX's `nodes`: None for all, one node for its bare value, or several."""
        if nodes in self.source:
            return self.by_node(values, [nodes])[nodes]
        return self.by_node(values, None if nodes is None else self.source.nbunch_iter(nodes))

    def by_edge(self, values: Array, of_loops: Any) -> dict[Any, Any]:
        """Take values in the order of `graph().edges()`."""
        edges, g = list(self.source.edges), self.graph()
        us, vs = (self.positions(edge[end] for edge in edges).astype(np.int64) for end in (0, 1))
        us, vs = (us, vs) if self.directed else (np.minimum(us, vs), np.maximum(us, vs))
        places = (to_numpy(g.edges()) @ [len(self), 1]).searchsorted(us * len(self) + vs)
        found = np.append(to_numpy(values), of_loops)[np.where(us == vs, -1, places)]
        return dict(zip(edges, found.tolist(), strict=True))

    def as_sets(self, groups: Array) -> list[set[Any]]:
        """Take groups that are numbered 0, 1, ..."""
        numbers = to_numpy(groups).tolist()
        sets: list[set[Any]] = [set() for _ in range(max(numbers, default=-1) + 1)]
        for node, number in zip(self.nodes, numbers, strict=True):
            sets[number].add(node)
        return sets

    def vector(self, values: Mapping[Any, Any], what: str) -> np.ndarray:
        return numbers([values.get(node, 0) for node in self.nodes], what)
