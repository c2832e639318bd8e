"""The names on public classes that are for pggpu's own algorithms, and may change in any release.

Every other name without an underscore is public, and tests/released_api.json records it. A name
with an underscore belongs to its own module, which ruff enforces.
"""

INTERNAL = {
    "Resident": {"backend", "snapshot"},
    "Graph": {
        "csr",
        "labels",
        "edge_ends",
        "edge_list",
        "among",
        "is_symmetric",
        "build",
        "wrap",
        "from_edge_list",
        "from_passes",
        "losses",
    },
    "Bipartite": {
        "csr",
        "labels",
        "member_labels",
        "edge_ends",
        "build",
        "wrap",
        "of_rows",
        "from_passes",
        "losses",
        "lacking",
        "shingling",
        "cut_by",
    },
    "Sketch": {"labels", "rows", "settings", "wish", "add", "alone", "make", "shingling"},
    "SetIndex": {"shingling", "segments", "make", "whole", "matching_rows"},
    "Summary": {"settings", "arrays", "make"},
    "ReachabilitySketch": {"lists", "members"},
    "HopSketch": {"lists"},
    "Eigenfunctions": {"evaluate", "shares", "make"},
    "Edges": {
        "cluster",
        "labels",
        "buckets",
        "field_parts",
        "colors",
        "directions_lost_from",
        "lost_loops",
    },
}


def internal_names(kind: type) -> set[str]:
    return {name for owner in kind.__mro__ for name in INTERNAL.get(owner.__name__, ())}


class HidesInternals:
    """Keeps internal names out of `dir` and tab completion, so that nobody takes them for API."""

    __slots__ = ()

    def __dir__(self) -> list[str]:
        return sorted(set(super().__dir__()) - internal_names(type(self)))
