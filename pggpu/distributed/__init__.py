"""Graphs whose edges are spread over a Dask cluster. The caller holds only per-vertex arrays.

Every function of a graph takes `edges`: files (a path, a folder, a pattern or a list; each file is
one partition, and workers must see it), a Dask DataFrame, or the `Edges` that `read_edges` made of
those. Work runs on `client`, by default the current one, and on each worker's own `device`.
Tasks are pure, so the scheduler redoes whatever a lost worker held.
"""

from pggpu.errors import import_extra

import_extra("distributed", extra="distributed", purpose="pggpu.distributed")

from pggpu.distributed.cluster import local_client  # noqa: E402
from pggpu.distributed.duplicates import deduplicate  # noqa: E402
from pggpu.distributed.edges import Edges, read_edges  # noqa: E402
from pggpu.distributed.programs import degrees, pagerank, reachability_sketch  # noqa: E402
from pggpu.distributed.sketches import SketchTable, sketch  # noqa: E402
from pggpu.distributed.sparsifiers import sparsify  # noqa: E402
from pggpu.distributed.triangles import count_triangles, estimate_triangles  # noqa: E402
from pggpu.distributed.triples import triple_apply  # noqa: E402

__all__ = [
    "Edges",
    "SketchTable",
    "count_triangles",
    "deduplicate",
    "degrees",
    "estimate_triangles",
    "local_client",
    "pagerank",
    "reachability_sketch",
    "read_edges",
    "sketch",
    "sparsify",
    "triple_apply",
]
