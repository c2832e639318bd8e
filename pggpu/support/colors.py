"""Triangles by vertex colours (Suri and Vassilvitskii, 2011; Park and Chung, 2013).

The edges between three colours hold just the triangles with all three. The edges among two colours
hold those with at most the two, so a triangle of one colour is found by c − 1 pairs. Each group of
colours can be counted by itself: on a worker of a cluster, or in a GPU that cannot hold them all.
"""

from itertools import combinations

Group = tuple[int, ...]

SIZES = (1, 2, 3)


def color_groups(colors: int) -> list[Group]:
    return [group for size in SIZES for group in combinations(range(colors), size)]


def color_pairs(group: Group) -> list[tuple[int, int]]:
    """Return the colours, the lesser first, at the ends of the edges that a group takes."""
    return list(combinations(group, 2)) + [(c, c) for c in group if len(group) < 3]


def share_in_total(size: int, colors: int) -> int:
    """Return the factor on the triangles of a group of that size, so that each counts once."""
    return 2 - colors if size == 1 else 1
