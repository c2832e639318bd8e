"""What is known of a NetworkX graph since its last edit, mostly without converting it."""

import math
from collections import defaultdict
from collections.abc import Hashable
from functools import cached_property
from importlib import import_module
from itertools import islice
from operator import contains
from typing import Any, NamedTuple

import networkx as nx

_SAMPLES = 4  # searches, or edges, that stand for all
_FEWEST_PROBED = 5000  # nodes that such a search may go through, or a quarter of a larger graph


class Size(NamedTuple):
    nodes: float
    arcs: float

    def at(self, per_node: float, per_arc: float) -> float:
        return per_node * self.nodes + per_arc * self.arcs


def is_view(graph: Any) -> bool:
    return hasattr(graph, "_graph")


class Account:
    """NetworkX caches this with its graph, and drops it when that changes."""

    __networkx_backend__ = "pggpu"

    converted: Any = None
    untimed = pause = 8  # searches to pass over before one is timed, now and at the last count
    refused: frozenset[Hashable] = frozenset()  # calls that were taken, and then declined

    def __init__(self, source: Any) -> None:
        self.source = source
        # By function, NetworkX's microseconds over calls that a conversion would have won.
        self.waited: defaultdict[str, float] = defaultdict(float)

    def __len__(self) -> int:
        return len(self.source)

    def is_directed(self) -> bool:
        return bool(self.source.is_directed())

    def is_multigraph(self) -> bool:
        return bool(self.source.is_multigraph())

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickled NetworkX graph takes its cache along, and must open without pggpu."""
        return type(None), ()

    def convert(self) -> Any:
        if self.converted is None:
            self.converted = import_module("pggpu.interop.nx.converted").Converted(self.source)
        return self.converted

    @property
    def rows(self) -> Any:
        """Each node's neighbours. `G.adj` would wrap each row, and take ten times as long."""
        return self.source._adj  # noqa: SLF001

    @cached_property
    def _counts(self) -> tuple[Size, float]:
        degrees = list(map(len, self.rows.values()))
        return Size(len(degrees), sum(degrees)), math.hypot(*degrees) ** 2

    @property
    def size(self) -> Size:
        """It takes a pass over the nodes, so ask only where NetworkX would make a longer one."""
        return self._counts[0]

    @property
    def wedges(self) -> float:
        """The sum of the squares of the degrees."""
        return self._counts[1]

    @cached_property
    def has_loops(self) -> bool:
        return any(map(contains, self.rows.values(), self.rows))

    def seems_plain(self, attribute: Hashable) -> bool:
        """Judge by the first few edges whether the weights are numbers that we can use."""
        edges = (data for row in self.rows.values() for data in row.values())
        if self.is_multigraph():
            edges = (data for parallel in edges for data in parallel.values())
        weights = [data.get(attribute, 1) for data in islice(edges, _SAMPLES)]
        is_plain = all(isinstance(each, int | float) or hasattr(each, "dtype") for each in weights)
        return is_plain and all(0 <= each < math.inf for each in weights)

    @cached_property
    def is_connected(self) -> bool:
        """Strongly, if it has directions."""
        graph, n = self.source, len(self)
        ways = (self.rows, graph._pred) if graph.is_directed() else (self.rows,)  # noqa: SLF001
        return all(_reach(rows, next(iter(graph)), n).nodes == n for rows in ways)

    @cached_property
    def usual_reach(self) -> Size:
        """What a search goes through on average, or less."""
        rows, (n, _) = self.rows, self.size
        step, most = max(int(n) // _SAMPLES, 1), max(n / 4, _FEWEST_PROBED)
        found = [_reach(rows, node, most) for node in islice(rows, step // 2, None, step)]
        return Size(*(sum(counts) / len(found) for counts in zip(*found, strict=True)))


def _reach(rows: Any, start: Hashable, most: float) -> Size:
    """Search until so many nodes are seen."""
    seen, queue, arcs = {start}, [start], 0
    for node in queue:
        row = rows[node]
        arcs += len(row)
        for other in row:
            if other not in seen:
                seen.add(other)
                queue.append(other)
        if len(queue) >= most:
            break
    return Size(len(queue), arcs)


def account_of(graph: Any) -> Account:
    """A view's cache would outlive changes to the graph under it, so it gets a new account."""
    cache = getattr(graph, "__networkx_cache__", None)
    if cache is None or is_view(graph) or not nx.config.cache_converted_graphs:
        return Account(graph)
    if (account := cache.get("pggpu")) is None:
        account = cache["pggpu"] = Account(graph)
    return account
