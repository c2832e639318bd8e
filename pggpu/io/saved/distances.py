"""Reachability and all-distances sketches in the saved format.

Rebuilding one would take as long as saving it was meant to spare, so a load checks what queries
rely on: ranges and order. The zip's checksums answer for the rest.
"""

from typing import Any

import numpy as np

from pggpu.backends.contracts.minhash import NO_HASH
from pggpu.distances.distance_sketch import SIDES, DistanceSketch, named_arrays
from pggpu.distances.entries import Entries
from pggpu.distances.pruned_searches import HASH_BITS
from pggpu.distances.reachability import ReachabilitySketch
from pggpu.distances.reachable_sets import KINDS
from pggpu.graph import Graph
from pggpu.io.saved.archive import Archive, require
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.ragged import Csr

FIELDS = {ReachabilitySketch: "reachability", DistanceSketch: "distances"}


def _settings(archive: Archive, field: str, own: str) -> dict[str, Any]:
    settings = archive.field(field, dict)
    require(set(settings) == {"k", "seed", own}, f"the settings of {field!r} are incomplete")
    checks.integer("k", settings["k"], 2, 2**20)
    checks.seed(settings["seed"])
    return dict(settings)


def read_reachability(archive: Archive, graph: Graph) -> ReachabilitySketch:
    settings, n = _settings(archive, "reachability", "kind"), graph.num_vertices
    owners = archive.array("owners", np.int32, n)
    require(((owners >= 0) & (owners < n)).all(), "a vertex has no row")
    table = archive.array("table", np.uint32, int(owners.max(initial=-1)) + 1, settings["k"])
    sketch = ReachabilitySketch.make(graph, settings, {"owners": owners, "table": table})
    unused = np.zeros(table.shape, bool)
    require(settings["kind"] in KINDS, f"unknown kind {settings['kind']!r}")
    if settings["kind"] == "bottom_k":
        unused[:, 1:] = table[:, 1:] == NO_HASH
        require((unused[:, 1:] | (table[:, 1:] > table[:, :-1])).all(), "a row is out of order")
    for start in range(0, len(table), 1 << 14):
        rows, skipped = table[start : start + (1 << 14)], unused[start : start + (1 << 14)]
        known = (rows < 2**HASH_BITS) & (sketch.members(rows) < n)
        require((known | skipped).all(), "a hash belongs to no vertex")
    hubs = sketch.members(table[:, :1])[:, 0][owners]
    require((hubs[hubs] == hubs).all(), "a hub does not reach itself")
    return sketch


def read_distances(archive: Archive, graph: Graph) -> DistanceSketch:
    settings = _settings(archive, "distances", "weighted")
    weighted = checks.flag("weighted", settings["weighted"])
    sides = [_entries(archive, graph, side, weighted) for side in SIDES[: 1 + graph.directed]]
    return DistanceSketch.make(graph, settings, named_arrays(sides))


def _entries(archive: Archive, graph: Graph, side: str, weighted: bool) -> Entries:
    n = graph.num_vertices
    indptr = archive.array(f"{side}_indptr", np.int64, n + 1)
    require(indptr[0] == 0 and (indptr[1:] >= indptr[:-1]).all(), "the offsets are out of order")

    def column(name: str, dtype: Any, limit: float) -> Array:
        values = archive.array(f"{side}_{name}", dtype, int(indptr[-1]))
        require(((values >= 0) & (values < limit)).all(), f"the entries' {name} are out of range")
        return values

    vertices, weights = column("vertices", np.int32, n), column("weights", float, np.inf)
    distances = column("distances", float, np.inf if weighted else n)
    owners = graph.backend.csr.arc_sources(Csr(indptr, vertices))
    in_order = (owners[1:] > owners[:-1]) | (vertices[1:] > vertices[:-1])
    require(in_order.all(), "the entries are repeated or out of order")
    return Entries(indptr, vertices, distances, weights)
