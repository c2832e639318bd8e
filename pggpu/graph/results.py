"""The results that many functions share. Both are named tuples."""

from typing import Any, NamedTuple

from pggpu.backends import to_numpy
from pggpu.graph.frames import as_frame
from pggpu.support.arrays import Array


class Bounds(NamedTuple):
    """What `intervals=True` returns. It unpacks as `(values, low, high)`.

    Attributes
    ----------
    values, low, high : float64 arrays of one shape
        The results, and the ends of each one's interval.
    """

    values: Array
    low: Array
    high: Array

    def to_frame(self, library: str | None = None) -> Any:
        """Return a table with the columns "value", "low" and "high".

        Parameters
        ----------
        library : {"pandas", "polars", "pyarrow", "cudf"}, optional
            Whose table to make. By default, the first of these that is installed.

        Returns
        -------
        DataFrame or Table

        Examples
        --------
        >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
        >>> pg.similarity(g, [(0, 3)], intervals=True).to_frame("pandas")
           value  low  high
        0    0.5  0.5   0.5
        """
        return as_frame({"value": self.values, "low": self.low, "high": self.high}, library)


class Pairs(NamedTuple):
    """Pairs of vertices with a score for each. It unpacks as `(pairs, scores)`.

    Attributes
    ----------
    pairs : array of shape (p, 2)
        The vertices' labels.
    scores : float64 array of shape (p,)
        From `similarity_stream` with `intervals`, `Bounds`.
    """

    pairs: Array
    scores: Any

    def to_frame(self, library: str | None = None) -> Any:
        """Return a table with the columns "u", "v" and "score", and any "low" and "high".

        Parameters
        ----------
        library : {"pandas", "polars", "pyarrow", "cudf"}, optional
            Whose table to make. By default, the first of these that is installed.

        Returns
        -------
        DataFrame or Table

        Examples
        --------
        >>> g = pg.Graph.from_edges(["ann", "bob"], ["cy", "cy"])
        >>> pg.similar_pairs(g, 0.9).to_frame("pandas")
             u    v  score
        0  ann  bob    1.0
        """
        scores = self.scores if isinstance(self.scores, Bounds) else [self.scores]
        columns = (*to_numpy(self.pairs).T, *scores)
        return as_frame(
            dict(zip(("u", "v", "score", "low", "high"), columns, strict=False)), library
        )


def bounded(parts: Any) -> Any:
    """Return the only one of these arrays, or `Bounds` of three."""
    return parts[0] if len(parts) == 1 else Bounds(parts[0], parts[1], parts[2])
