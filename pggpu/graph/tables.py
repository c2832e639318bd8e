"""Per-vertex results as a DataFrame."""

from typing import Any

from pggpu.backends import to_numpy
from pggpu.graph.frames import as_frame
from pggpu.graph.graph import Graph
from pggpu.graph.guards import require_graph


def vertex_table(g: Graph, /, *, library: str | None = None, **columns: Any) -> Any:
    """Return a table with the column "vertex" and the `columns`, each a value for every vertex.

    `library` is "pandas", "polars", "pyarrow" or "cudf"; by default the first one installed.
    """
    require_graph(g, "vertex_table")
    if "vertex" in columns:
        raise ValueError('the column "vertex" holds the labels: give yours another name')
    for name, values in columns.items():
        g.labels.question_index(values, name)
        columns[name] = to_numpy(values)
        if columns[name].shape != (g.num_vertices,):
            raise ValueError(
                f"{name} must have shape ({g.num_vertices},), not {columns[name].shape}"
            )
    return as_frame({"vertex": g.vertices} | columns, library)
