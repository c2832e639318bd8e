"""What the sketches of distances have in common: a graph, some settings and some arrays."""

from typing import Any, Self

from pggpu.backends import Backend
from pggpu.graph import Graph
from pggpu.graph.resident import Resident
from pggpu.support.arrays import Array
from pggpu.support.caching import Caching


class Summary(Caching, Resident):
    _graph: Graph
    settings: dict[str, Any]
    arrays: dict[str, Array]

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError(f"a {type(self).__name__} is made by the function of the same name")

    @classmethod
    def make(cls, graph: Graph, settings: dict[str, Any], arrays: dict[str, Array]) -> Self:
        made = object.__new__(cls)
        made._graph, made.settings, made.arrays = graph, settings, arrays
        return made

    @property
    def backend(self) -> Backend:
        return self._graph.backend

    @property
    def graph(self) -> Graph:
        """The graph that was sketched. It supplies labels, degrees and exact checks."""
        return self._graph

    def _positions(self, vertices: Any) -> Array | slice:
        """Where some labels are, or all of them for None."""
        if vertices is None:
            return slice(None)
        positions = self._graph.labels.locate(vertices, "vertices")
        if positions.ndim != 1:
            raise ValueError(f"vertices must be a list of labels, not of shape {positions.shape}")
        return positions

    @property
    def k(self) -> int:
        """The size that the sketch was made with. A larger one is more accurate."""
        return int(self.settings["k"])

    @property
    def seed(self) -> int:
        """The seed that fixed the hashes."""
        return int(self.settings["seed"])

    @property
    def nbytes(self) -> int:
        """The bytes of memory that the sketch takes beyond its graph."""
        return sum(int(array.nbytes) for array in self.arrays.values())

    def to(self, device: str) -> Self:
        """Return this sketch and its graph on a device.

        Parameters
        ----------
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        sketch of the same type
            This one, if it is already there, and otherwise a copy.

        Examples
        --------
        >>> g = pg.Graph.from_edges([0, 1], [1, 2])
        >>> pg.distance_sketch(g).to("cpu").device
        'cpu'
        """
        graph = self._graph.to(device)
        if graph is self._graph:
            return self
        with graph.backend.activate():
            arrays = {name: graph.backend.asarray(array) for name, array in self.arrays.items()}
        return self.make(graph, self.settings, arrays)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"<{type(self).__name__}: {settings}, {self.nbytes:,} bytes, on {self.device}>"
