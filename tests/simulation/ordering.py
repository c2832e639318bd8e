"""Orders a kernel's code so that lanes rejoin where they would on a GPU.

The machine runs the lanes that are furthest behind. That rejoins them after a branch if both arms
come before what follows them, and after a loop if its body comes before its exits. The compiler's
own order promises neither.
"""

from dataclasses import dataclass, field

import networkx as nx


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
    graph = nx.DiGraph([(each, after) for each in stretches for after in each.successors])
    graph.add_node(stretches[0])
    places = {each: place for place, each in enumerate(stretches)}

    def arranged(members, head):
        """`members` without the edges into `head`: loops stay together, and edges lead on."""
        inner = nx.DiGraph(
            [(a, b) for a in members for b in graph[a] if b in members and b is not head]
        )
        inner.add_nodes_from(members)
        parts = nx.condensation(inner)
        members_of, order = nx.get_node_attributes(parts, "members"), []
        for number in nx.lexicographical_topological_sort(
            parts, key=lambda number: min(map(places.get, members_of[number]))
        ):
            part = members_of[number]
            entry = min((b for b in part if b is head or set(inner.pred[b]) - part), key=places.get)
            is_loop = len(part) > 1 or inner.has_edge(entry, entry)
            order += _closed(arranged(part, entry)) if is_loop else [entry]
        return order

    return arranged(nx.descendants(graph, stretches[0]) | {stretches[0]}, stretches[0])


def _closed(loop):
    """Send every way back to the head through one place, where lanes wait for the next round."""
    head, end = loop[0], Stretch(following=loop[0])
    for each in loop:
        each.taken = end if each.taken is head else each.taken
        each.following = end if each.following is head else each.following
    return [*loop, end]
