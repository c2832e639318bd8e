"""What the sketches of distances have in common: a graph, some settings and some arrays."""

from typing import Any, Self

from pggpu.graph import Graph
from pggpu.sketches.of_graph import OfGraph
from pggpu.support.arrays import Array


class Summary(OfGraph):
    _settings: dict[str, Any]
    _arrays: dict[str, Array]

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError(f"a {type(self).__name__} is made by the function of the same name")

    @classmethod
    def _make(cls, graph: Graph, settings: dict[str, Any], arrays: dict[str, Array]) -> Self:
        made = object.__new__(cls)
        made._graph, made._settings, made._arrays = graph, settings, arrays
        return made

    def _positions(self, vertices: Any) -> Array | slice:
        """Where some labels are, or all of them for None."""
        if vertices is None:
            return slice(None)
        positions = self._graph._labels.locate(vertices, "vertices")
        if positions.ndim != 1:
            raise ValueError(f"vertices must be a list of labels, not of shape {positions.shape}")
        return positions

    @property
    def k(self) -> int:
        return int(self._settings["k"])

    @property
    def seed(self) -> int:
        return int(self._settings["seed"])

    @property
    def nbytes(self) -> int:
        """The memory that the sketch takes beyond its graph."""
        return sum(int(array.nbytes) for array in self._arrays.values())

    def to(self, device: str) -> Self:
        """Return this sketch and its graph on `device`."""
        graph = self._graph.to(device)
        if graph is self._graph:
            return self
        with graph._backend.activate():
            arrays = {name: graph._backend.asarray(array) for name, array in self._arrays.items()}
        return self._make(graph, self._settings, arrays)

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings.items())
        return f"<{type(self).__name__}: {settings}, {self.nbytes:,} bytes, on {self.device}>"
