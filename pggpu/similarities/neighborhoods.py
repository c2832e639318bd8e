"""One view of a source's sets, whether it is a Graph, a Bipartite or a Sketch."""

from typing import NamedTuple, TypeAlias

from pggpu.backends import Backend
from pggpu.graph import Bipartite, Graph
from pggpu.graph.accepting import called
from pggpu.graph.labels import Labels
from pggpu.graph.lists import Lists, lists_of, refuse_direction
from pggpu.sketches.exact import ExactRows
from pggpu.sketches.rows import SketchedRows
from pggpu.sketches.sketch import Sketch

Source: TypeAlias = Graph | Bipartite | Sketch


class Neighborhoods(NamedTuple):
    """It has the sets' lists, a sketch of them, or both."""

    labels: Labels
    lists: Lists | None
    sketch: Sketch | None = None
    weighted: bool = False  # whether to compare any weights

    @classmethod
    def of(
        cls, source: Source, direction: str | None = None, weighted: bool = False
    ) -> "Neighborhoods":
        if not isinstance(source, Sketch):
            return cls(source.labels, lists_of(source, direction), None, weighted)
        refuse_direction(direction, source)
        if weighted:
            raise ValueError("a sketch knows no weights: pass its graph, or leave out weighted")
        return cls(source.labels, None if source.graph is None else lists_of(source.graph), source)

    @property
    def backend(self) -> Backend:
        return self.labels.backend

    @property
    def is_estimated(self) -> bool:
        return self.sketch is not None and self.sketch.kind != "exact"

    def rows(self) -> SketchedRows:
        return self.sketch.rows if self.sketch else ExactRows(self.backend, self.need_lists().csr)

    def exact_if_possible(self) -> "Neighborhoods":
        return self if self.lists is None else self._replace(sketch=None)

    def need_lists(self, purpose: str = "", remedy: str = "") -> Lists:
        """Return the lists, for a job that cannot do without."""
        if self.lists is None:
            raise ValueError(
                f"{_subject(purpose)} needs the graph, and this sketch has none: "
                f"{remedy and remedy + ', or '}use the graph, or a sketch that has it"
            )
        return self.lists

    def need_edges(self, purpose: str = "", remedy: str = "") -> Graph:
        """The same, for a job that needs edges between the vertices that it compares."""
        return self.need_lists(purpose, remedy).joined(_subject(purpose), remedy)


def _subject(purpose: str) -> str:
    function = called()
    return f"in {function}, {purpose}" if purpose and function else purpose or function
