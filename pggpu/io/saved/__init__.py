"""pggpu's own format, for graphs and sketches."""

from pggpu.io.saved.files import (
    MAGIC,
    holds_bipartite,
    holds_sketch,
    is_mappable,
    is_saved,
    load,
    read,
    save,
    write,
)

__all__ = [
    "MAGIC",
    "holds_bipartite",
    "holds_sketch",
    "is_mappable",
    "is_saved",
    "load",
    "read",
    "save",
    "write",
]
