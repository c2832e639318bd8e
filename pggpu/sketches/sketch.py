"""A neighbourhood sketch, as callers hold it."""

from __future__ import annotations

from typing import Any, Self

from pggpu.backends import Backend, get_backend
from pggpu.graph import Bipartite, Graph
from pggpu.graph.batches import Batch, as_batch
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.lists import AnyGraph, lists_of
from pggpu.graph.resident import Resident, on_own_device
from pggpu.graph.shingling import Shingling, common_shingling
from pggpu.sketches import choosing, witnesses
from pggpu.sketches.choosing import Wish, rows_of
from pggpu.sketches.growing import GrowingTable
from pggpu.sketches.kinds import layout_of
from pggpu.sketches.rows import SketchedRows
from pggpu.sketches.settings import ROW_SETTINGS, STANDALONE_KINDS, Settings
from pggpu.sketches.tables import LoneRows
from pggpu.support.arrays import Array, Keys, Totals, Words, read_only
from pggpu.support.locks import Lock


class Sketch(Resident):
    """A small summary of every vertex's neighbours, made by `sketch`, `sketch_stream` or `load`.

    Functions such as `similarity` take it in place of its graph, and then estimate their answers.
    Threads may share one: updates take turns, and every other call sees it between two updates.

    Examples
    --------
    >>> sketch = pg.sketch(pg.kronecker_graph(12), "bbit", size=64)
    >>> sketch.kind, sketch.nbytes, round(sketch.error, 2)
    ('bbit', 262144, 0.02)
    """

    backend: Backend
    settings: Settings
    wish: Wish | None  # if the kind was chosen by "auto"
    shingling: Shingling | None  # if it is of texts
    _graph: AnyGraph | None
    _error: float | None
    _contents: tuple[Labels, SketchedRows] | GrowingTable  # the latter from an update to a use
    _lock: Lock  # of all that an update replaces

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use pggpu.sketch(graph) to make a Sketch")

    @classmethod
    def make(
        cls,
        graph: AnyGraph,
        rows: SketchedRows,
        error: float | None = None,
        wish: Wish | None = None,
    ) -> Sketch:
        made = object.__new__(cls)
        made._hold(graph.labels, rows, graph, error, wish)
        return made

    @classmethod
    def alone(
        cls,
        labels: Labels,
        settings: Settings,
        table: Words,
        degrees: Totals | None,
        whole: Keys,
        shingling: Shingling | None = None,
    ) -> Self:
        """Make one that has no graph, but witnesses. Without `degrees`, they are estimated."""
        made = object.__new__(cls)
        made._hold(labels, _lone_rows(labels, settings, table, degrees, whole), shingling=shingling)
        return made

    def _hold(
        self,
        labels: Labels,
        rows: SketchedRows,
        graph: AnyGraph | None = None,
        error: float | None = None,
        wish: Wish | None = None,
        shingling: Shingling | None = None,
    ) -> None:
        self.backend, self.settings, self._contents = labels.backend, rows.settings, (labels, rows)
        self._graph, self._error, self.wish = graph, error, wish
        self.shingling = getattr(graph, "shingling", shingling)
        vars(self).setdefault("_lock", Lock())

    @on_own_device
    def _settled(self) -> tuple[Labels, SketchedRows]:
        with self._lock:
            if isinstance(self._contents, GrowingTable):
                labels, table, whole = self._contents.settle()
                self._contents = labels, _lone_rows(labels, self.settings, table, None, whole)
            return self._contents

    def snapshot(self) -> Self:
        """Only settled rows may be shared, since an update copies those before it writes."""
        copied = object.__new__(type(self))
        with self._lock:
            copied._hold(*self._settled(), self._graph, self._error, self.wish, self.shingling)
        return copied

    @property
    def labels(self) -> Labels:
        return self._settled()[0]

    @property
    def rows(self) -> SketchedRows:
        return self._settled()[1]

    @property
    def graph(self) -> Graph | Bipartite | None:
        """The graph that was sketched, or None if the sketch stands alone."""
        return self._graph

    @property
    def kind(self) -> str:
        """The kind that was asked for or chosen. "exact" means that no sketch would have paid."""
        return self.settings.kind

    @property
    def size(self) -> int:
        """The length of a row, in the kind's own unit; see `sketch`."""
        return self.settings.size

    @property
    def seed(self) -> int:
        """The seed of its hashes. Two sketches merge only if they have the same one."""
        return self.settings.seed

    @property
    def nbytes(self) -> int:
        """The memory that the sketch takes beyond its graph.

        With no graph, a vertex also takes its label, its degree and 32 bytes of whole hashes.
        """
        return self.rows.nbytes

    @property
    def table(self) -> Words:
        """The sketch's own rows, as uint32 words, for use in your own kernels. Never write to them.

        The manual's page on sketches gives the layout of each kind.
        """
        return read_only(self.rows.table)

    @property
    @on_own_device
    def vertices(self) -> Array:
        """The sorted labels of the vertices that were sketched."""
        return self.labels.all()

    @property
    @on_own_device
    def degrees(self) -> Totals:
        """Each vertex's number of neighbours.

        They are estimates after a stream, or an update or a merge with no graph, since a repeated
        edge cannot then be told from a new one.
        """
        return self.rows.set_sizes.copy() if self._graph is None else self._graph.degrees

    @property
    @on_own_device
    def error(self) -> float | None:
        """The mean absolute error of its Jaccard scores on sampled edges. None with no graph."""
        with self._lock:
            if self._error is None and self._graph is not None:
                self._error = choosing.measure(self._graph, self.rows)
            return self._error

    def to(self, device: str) -> Sketch:
        """Return this sketch, and any graph that it has, on `device`.

        Parameters
        ----------
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Sketch
            This very sketch if it is there already, and otherwise a copy.

        Examples
        --------
        >>> sketch = pg.sketch(pg.kronecker_graph(12), "bbit", size=64)
        >>> sketch.to("cpu")
        <Sketch: bbit of size 64, 262,144 bytes, on cpu>
        """
        backend = get_backend(device)
        if backend is self.backend:
            return self
        with self._lock, backend.activate():
            (labels, rows), g = self._settled(), self._graph
            table = backend.asarray(rows.table)
            if isinstance(rows, LoneRows):
                degrees = None if rows.known_sizes is None else backend.asarray(rows.known_sizes)
                labels, whole = labels.to(backend), backend.asarray(rows.witnesses)
                return Sketch.alone(labels, self.settings, table, degrees, whole, self.shingling)
            assert g is not None
            graph = g.to(device)
            return Sketch.make(graph, rows_of(graph, self.settings, table), self._error, self.wish)

    @on_own_device
    def detach(self) -> Sketch:
        """Return a sketch that holds no graph, so that the graph's memory can be freed.

        The kind must be "bbit", "bloom", "khash" or "onehash", or one that "auto" chose.

        Returns
        -------
        Sketch
            It keeps the rows, the labels and the degrees, and gives the same estimates.

        Notes
        -----
        In two cases the rows are built anew, so the scores change. If "auto" chose a kind that
        reads the graph, a "bbit" or "bloom" sketch takes its place: the smallest that meets the
        `error` asked for, or else the best within the budget. And a sketch loaded from format
        version 1 is built again, to hash labels.

        Examples
        --------
        >>> sketch = pg.sketch(pg.Graph.from_edges([0, 0, 1], [2, 3, 2]), "onehash", size=8)
        >>> alone = sketch.detach()
        >>> alone.graph is None, pg.similarity(alone, [(0, 1)]).tolist()
        (True, [0.5])
        """
        with self._lock:
            g, (labels, rows) = self._graph, self._settled()
        if isinstance(rows, LoneRows):
            arrays = rows.table, rows.known_sizes, rows.witnesses
            return Sketch.alone(labels, rows.settings, *arrays, self.shingling)
        assert g is not None
        if rows.settings.kind not in STANDALONE_KINDS:
            if self.wish is None:
                raise ValueError(
                    f"the kind {self.kind!r} needs its graph; these can do without: "
                    f"{', '.join(STANDALONE_KINDS)}"
                )
            rows = choosing.best_standalone(g, self.wish, self.seed).rows
        elif rows.settings.by_position:
            rows = choosing.at_size(g, rows.settings)
        whole = witnesses.of_graph(g, self.seed)
        return Sketch.alone(labels, rows.settings, rows.table, g.degrees, whole, self.shingling)

    @on_own_device
    def update(self, batch: Any) -> Self:
        """Add edges to this sketch, in place.

        Without a graph, a run of updates costs only its edges, and the next use takes one pass over
        the table. With a graph, each update builds the graph again.

        Parameters
        ----------
        batch : array_like of shape (b, 2)
            The labels of the edges' ends. New vertices may appear, and an edge that is there
            already changes nothing.

        Returns
        -------
        Sketch
            This sketch.

        Examples
        --------
        >>> sketch = pg.sketch(pg.Graph.from_edges([0, 0, 1], [2, 3, 2]), "onehash", size=8)
        >>> pg.similarity(sketch, [(0, 1)]).tolist()
        [0.5]
        >>> pg.similarity(sketch.update([(1, 3)]), [(0, 1)]).tolist()
        [1.0]
        """
        edges = as_batch(self.backend, batch, "the batch", self.settings.bipartite)
        if self._graph is None:
            self.add(edges)
            return self
        kind = Bipartite if self.settings.bipartite else Graph
        more = kind.from_edges(edges.sources, edges.targets, device=self.device)
        with self._lock:
            union = lists_of(self._graph).united(more)
            self._hold(union.labels, _sketch_like(self, union).rows, union, wish=self.wish)
        return self

    def add(self, edges: Batch) -> None:
        with self._lock:
            if not isinstance(growing := self._contents, GrowingTable):
                labels, rows = growing
                assert isinstance(rows, LoneRows)
                growing = GrowingTable(labels, rows)
            growing.add(edges)
            self._contents = growing

    @on_own_device
    def merge(self, other: Sketch) -> Sketch:
        """Return the sketch of the unweighted union of two graphs, whose vertices may differ.

        Parameters
        ----------
        other : Sketch
            A sketch of the same kind, size and seed. One that "auto" chose, and that has its graph,
            needs only the same seed.

        Returns
        -------
        Sketch
            Its rows are those of a sketch made from the union directly. It has a graph if both had.

        Examples
        --------
        >>> monday = pg.sketch_stream([[("ann", "bob"), ("dee", "bob")]], "onehash")
        >>> tuesday = pg.sketch_stream([[("ann", "cy")]], "onehash")
        >>> pg.similarity(monday.merge(tuesday), [("ann", "dee")]).tolist()
        [0.5]
        """
        if not isinstance(other, Sketch):
            raise TypeError(f"a Sketch merges with a Sketch, not {type(other).__name__}")
        if other.settings.bipartite != self.settings.bipartite:
            raise ValueError("cannot merge a sketch of a Graph with one of a Bipartite")
        return _merged(self.snapshot(), other.snapshot().to(self.device))

    __copy__ = snapshot

    def __getstate__(self) -> dict[str, Any]:
        return vars(self.snapshot())

    def __setstate__(self, state: dict[str, Any]) -> None:
        (labels, rows), graph = state["_contents"], state["_graph"]
        if graph is None and not isinstance(rows, LoneRows):  # pickled before there were witnesses
            whole = witnesses.unknown(labels.backend, labels.count)
            rows = _lone_rows(labels, rows.settings, rows.table, rows.known_sizes, whole)
        self._hold(labels, rows, graph, state["_error"], state["wish"], state.get("shingling"))

    def __repr__(self) -> str:
        if self.kind == "exact":
            return f"<Sketch: exact, since no sketch of this graph would pay, on {self.device}>"
        alone = ", with no graph" if self._graph is None else ""
        what = f"{self.kind} of size {self.size:,}, {self.nbytes:,} bytes{alone}"
        return f"<Sketch: {what}, on {self.device}>"


def _lone_rows(
    labels: Labels, settings: Settings, table: Words, degrees: Totals | None, whole: Keys
) -> LoneRows:
    members = None if settings.bipartite else labels
    return LoneRows(layout_of(labels.backend, settings), table, degrees, whole, members)


def _merged(ours: Sketch, theirs: Sketch) -> Sketch:
    shingling = common_shingling(ours.shingling, theirs.shingling)
    leader, follower = (theirs, ours) if ours.wish and not theirs.wish else (ours, theirs)
    for name in ("seed",) if follower.wish else ROW_SETTINGS:
        one, other = (getattr(each.settings, name) for each in (ours, theirs))
        if one != other:
            raise ValueError(
                f"cannot merge a sketch of {name}={one!r} with one of {name}={other!r}: "
                "make both with the same kind, size and seed"
            )
    if leader.graph is not None and follower.graph is not None:
        union = lists_of(leader.graph).united(follower.graph)
        if leader.wish or not _merge_by_rows(ours.settings, theirs.settings):
            return _sketch_like(leader, union)
        return Sketch.make(union, rows_of(union, ours.settings, _merged_rows(ours, theirs)[2]))
    if follower.wish and follower.graph is not None:
        follower = _sketch_like(leader, follower.graph)
    first, second = leader.detach(), follower.detach()
    labels, places, table = _merged_rows(first, second)
    whole = witnesses.no_members(ours.backend, labels.count)
    for each, own in zip((first.rows, second.rows), places, strict=True):
        assert isinstance(each, LoneRows)
        whole[own] = witnesses.merged(ours.backend, whole[own], each.witnesses)
    return Sketch.alone(labels, first.settings, table, None, whole, shingling)


def _merge_by_rows(first: Settings, second: Settings) -> bool:
    return first == second and first.kind in STANDALONE_KINDS and not first.by_position


def _merged_rows(first: Sketch, second: Sketch) -> tuple[Labels, list[Array], Words]:
    """Return the labels of both, each one's places among them, and the merged table."""
    layout = layout_of(first.backend, first.settings)
    labels, places = number_labels(first.backend, first.vertices, second.vertices)
    table = layout.new_table(labels.count)
    table[places[0]] = first.rows.table
    layout.merge(table, places[1], second.rows.table)
    return labels, places, table


def _sketch_like(model: Sketch, g: AnyGraph) -> Sketch:
    """Sketch a graph in the way that `model` was asked for."""
    if model.wish is not None:
        return Sketch.make(g, *choosing.cheapest(g, model.wish, model.seed), model.wish)
    return Sketch.make(g, choosing.at_size(g, model.settings))
