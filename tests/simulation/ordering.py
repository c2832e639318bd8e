"""Orders a kernel's code so that lanes rejoin where they would on a GPU.

The machine runs the lanes that are furthest behind. That rejoins them after a branch if both arms
come before what follows them, and after a loop if its body comes before its exits. The compiler's
own order promises neither.
"""

import heapq
from collections import defaultdict
from dataclasses import dataclass, field
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import coo_array, csgraph


@dataclass(eq=False)
class Stretch:
    """Code that is entered only at its start, and may branch only at its end."""

    code: list = field(default_factory=list)
    taken: "Stretch | None" = None  # where its last instruction branches to
    following: "Stretch | None" = None  # where the other lanes go

    @property
    def successors(self):
        return [each for each in (self.taken, self.following) if each is not None]


def in_running_order(stretches):
    """Return those that the first one leads to. Each loop gains an empty last one, to go round."""
    places = {each: place for place, each in enumerate(stretches)}
    edges = [(places[each], places[after]) for each in stretches for after in each.successors]

    def matrix(edges):
        ends = np.array(edges, np.int32).reshape(-1, 2).T
        return coo_array((np.ones(len(edges)), tuple(ends)), (len(stretches),) * 2).tocsr()

    def arranged(members, head, edges):
        """`members` without the edges into `head`: loops stay together, and edges lead on."""
        inner = [(a, b) for a, b in edges if a in members and b in members and b != head]
        groups, parts = (
            csgraph.connected_components(matrix(inner), True, "strong")[1],
            defaultdict(list),
        )
        for place in sorted(members):
            parts[groups[place]].append(place)
        crossing = [(a, b) for a, b in inner if groups[a] != groups[b]]
        entries, looping = {head, *(b for _, b in crossing)}, {a for a, b in inner if a == b}
        sorter, ready, order = TopologicalSorter(dict.fromkeys(parts, ())), [], []
        for a, b in crossing:
            sorter.add(groups[b], groups[a])
        sorter.prepare()
        while sorter.is_active():
            for group in sorter.get_ready():
                heapq.heappush(ready, parts[group])
            part = heapq.heappop(ready)  # the first in the compiler's order
            entry = min(entries.intersection(part))
            is_loop = len(part) > 1 or entry in looping
            order += _closed(arranged(set(part), entry, inner)) if is_loop else [stretches[entry]]
            sorter.done(groups[entry])
        return order

    reached = csgraph.breadth_first_order(matrix(edges), 0, return_predecessors=False)
    return arranged(set(reached.tolist()), 0, edges)


def _closed(loop):
    """Send every way back to the head through one place, where lanes wait for the next round."""
    head, end = loop[0], Stretch(following=loop[0])
    for each in loop:
        each.taken = end if each.taken is head else each.taken
        each.following = end if each.following is head else each.following
    return [*loop, end]
