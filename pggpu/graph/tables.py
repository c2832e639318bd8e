"""Per-vertex results as a DataFrame."""

from typing import Any

from pggpu.backends import to_numpy
from pggpu.graph.accepting import accepts
from pggpu.graph.frames import as_frame
from pggpu.graph.graph import Graph


@accepts(Graph, directed="quietly")
def vertex_table(g: Graph, /, *, library: str | None = None, **columns: Any) -> Any:
    """Put per-vertex results into a table, next to the vertices' labels.

    Parameters
    ----------
    g : Graph
        The graph that the results belong to.
    library : {"pandas", "polars", "pyarrow", "cudf"}, optional
        Whose table to make. By default, the first of these that is installed.
    **columns : array_like of shape (n,)
        Each column's name and values, in the order of `g.vertices`.

    Returns
    -------
    DataFrame
        The column "vertex", and then `columns`.

    Examples
    --------
    >>> g = pg.Graph.from_edges(["ann", "bob"], ["bob", "cy"])
    >>> pg.vertex_table(g, library="pandas", friends=g.degrees)
      vertex  friends
    0    ann        1
    1    bob        2
    2     cy        1
    """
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
