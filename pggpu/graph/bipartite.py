"""A two-sided graph: rows and their members, each side under its own labels."""

from __future__ import annotations

from typing import Any

from pggpu.backends import Backend, get_backend
from pggpu.corpus import open_corpus
from pggpu.graph import edgelist
from pggpu.graph.building import Passes
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.frames import read_columns
from pggpu.graph.graph import Graph
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.losses import Losses, passed_over
from pggpu.graph.matrices import as_matrix, is_boolean, matrix_entries, to_scipy
from pggpu.graph.resident import Resident, on_own_device
from pggpu.graph.rows import first_rows, transposed, with_rows
from pggpu.graph.set_lists import number_sets
from pggpu.graph.shingling import Shingling, common_shingling, number_texts
from pggpu.support.arrays import Array, Vertices, Weights
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

Side = tuple[Labels, Vertices]  # its labels, and each edge's position among them


class Bipartite(Resident):
    """Edges between two kinds of vertex, such as users and films, or documents and words.

    Each side has its own labels, so user 1 is not film 1. Functions compare the left vertices by
    their members on the right; `transposed` swaps the sides. Make one with a `from_...` method,
    `read_graph(path, bipartite=True)` or `load`.

    Examples
    --------
    >>> likes = pg.Bipartite.from_sets({"ann": ["tea", "jam"], "bob": ["tea"]})
    >>> likes.left.tolist(), likes.right.tolist()
    (['ann', 'bob'], ['jam', 'tea'])
    >>> pg.similarity(likes, [("ann", "bob")])
    array([0.5])
    """

    __slots__ = ("__weakref__", "csr", "labels", "losses", "member_labels", "shingling")

    csr: Csr  # of a directed graph whose first vertices are the left ones, and lead to the rest
    labels: Labels
    member_labels: Labels
    losses: Losses
    shingling: Shingling | None  # if it was made from texts

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use Bipartite.from_edges, from_sets, from_texts or from_scipy")

    @classmethod
    def wrap(
        cls, labels: Labels, member_labels: Labels, csr: Csr, losses: Losses | None = None
    ) -> Bipartite:
        made = object.__new__(cls)
        made.labels, made.member_labels, made.csr = labels, member_labels, csr
        made.losses, made.shingling = losses or Losses(), None
        return made

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        lacking = {"losses": Losses(), "shingling": None}  # in older pickles
        for name, value in (lacking | state[1]).items():
            setattr(self, name, value)

    def cut_by(self, shingling: Shingling | None) -> Bipartite:
        """Note how the members of this new graph were made."""
        self.shingling = shingling
        return self

    def lacking(self, numbers: str | None) -> Bipartite:
        """Note the numbers that were passed over, unless there are weights."""
        losses = Losses(numbers=numbers if self.csr.weights is None else None)
        return self.wrap(self.labels, self.member_labels, self.csr, losses)

    @classmethod
    def of_rows(cls, labels: Labels, member_labels: Labels, rows: Csr) -> Bipartite:
        """Take lists of positions in `member_labels`."""
        shifted = rows._replace(indices=rows.indices + labels.count)
        return cls.wrap(
            labels,
            member_labels,
            with_rows(labels.backend, shifted, _both(labels, member_labels).count),
        )

    @classmethod
    def build(
        cls, left: Side, right: Side, weights: Weights | None, combine: str = "max"
    ) -> Bipartite:
        arcs = EdgeList(_both(left[0], right[0]), left[1], right[1] + left[0].count, weights)
        csr = Graph.from_edge_list(arcs, True, combine, may_loop=False).csr
        return cls.wrap(left[0], right[0], csr)

    @classmethod
    def from_passes(cls, left: Labels, right: Labels, passes: Passes, combine: str) -> Bipartite:
        """The targets are numbered after the left vertices."""
        return cls.wrap(
            left, right, Graph.from_passes(_both(left, right), passes, True, combine).csr
        )

    @classmethod
    def from_edges(
        cls,
        left: Any,
        right: Any,
        weights: Any = None,
        *,
        combine: str = "max",
        device: str = "auto",
    ) -> Bipartite:
        """Build a two-sided graph from the two ends of each edge.

        Parameters
        ----------
        left, right : array_like of shape (m,)
            Labels. One side's are all integers or all strings, whatever the other side's are.
        weights : array_like of shape (m,), optional
            A finite number for each edge.
        combine : {"max", "min", "sum"}
            How the weights of a repeated edge are merged, as in `Graph.from_edges`.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Bipartite

        Examples
        --------
        >>> seen = pg.Bipartite.from_edges([1, 1, 2], ["Up", "Jaws", "Up"])
        >>> seen.right.tolist(), seen.degrees.tolist()
        (['Jaws', 'Up'], [2, 1])
        """
        backend = get_backend(device)
        with backend.activate():
            *ends, weights = edgelist.checked_columns(
                backend, {"left ends": left, "right ends": right}, weights
            )
            (ours, (us,)), (theirs, (vs,)) = (number_labels(backend, end) for end in ends)
            return cls.build((ours, us), (theirs, vs), weights, combine)

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        left: Any,
        right: Any,
        weights: Any = None,
        *,
        drop_missing: bool = False,
        combine: str = "max",
        device: str = "auto",
    ) -> Bipartite:
        """Build a two-sided graph from a table with a row for each edge.

        Parameters
        ----------
        frame : DataFrame
            A pandas, polars, pyarrow or cuDF table.
        left, right : str
            The names of the columns that hold each side's labels.
        weights : str, optional
            The name of the column that holds the weights.
        drop_missing : bool
            Leave out rows that lack an end or a weight. Otherwise an error gives the row's number.
        combine : {"max", "min", "sum"}
            How the weights of a repeated edge are merged, as in `Graph.from_edges`.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Bipartite

        Examples
        --------
        >>> import pandas as pd
        >>> views = pd.DataFrame({"user": [1, 1, 2], "film": ["Up", "Jaws", "Up"]})
        >>> pg.Bipartite.from_frame(views, "user", "film").edges().tolist()
        [[1, 'Jaws'], [1, 'Up'], [2, 'Up']]
        """
        ours, theirs, values, unread = read_columns(frame, (left, right), weights, drop_missing)
        return cls.from_edges(ours, theirs, values, combine=combine, device=device).lacking(
            passed_over(unread)
        )

    @classmethod
    def from_sets(cls, iterables_or_dict: Any, *, device: str = "auto") -> Bipartite:
        """Build a two-sided graph with a left vertex for each set, and its members on the right.

        Parameters
        ----------
        iterables_or_dict : iterable, dict or Series
            Collections of strings or of integers, which may be empty or repeat a member. A dict's
            keys, or a Series' index, are the left labels; otherwise those are 0, 1, and so on. A
            collection that is itself a dict, such as a Counter, gives its members weights. A
            generator is read a batch at a time, and only its distinct members are kept.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Bipartite

        Examples
        --------
        >>> texts = pg.Bipartite.from_sets(["to be or not to be".split(), "to do".split()])
        >>> texts.right.tolist(), texts.degrees.tolist()
        (['be', 'do', 'not', 'or', 'to'], [4, 2])
        """
        backend = get_backend(device)
        with backend.activate():
            return cls.of_rows(*number_sets(backend, iterables_or_dict))

    @classmethod
    def from_texts(
        cls,
        texts: Any,
        *,
        column: str = "text",
        ngram: int = 5,
        unit: str = "word",
        normalize: bool = False,
        device: str = "auto",
        progress: bool = False,
    ) -> Bipartite:
        """Build a two-sided graph with a left vertex for each text, and its shingles on the right.

        A shingle is a run of `ngram` words or characters. A text that is shorter is one shingle,
        and an empty or missing one has none.

        Parameters
        ----------
        texts : collection, iterable or path
            A list, dict, Series, Arrow column or table, or an iterable of such batches. Or a path
            or pattern of Parquet, JSON lines or CSV files, or a folder of documents. A dict's keys,
            a Series' index or a folder's paths are the left labels; otherwise those are 0, 1, and
            so on.
        column : str
            Where the texts are in a table or its file.
        ngram : int
            The units in a shingle, from 1 to 64.
        unit : {"word", "char"}
            Words are what `str.split` gives. Characters are code points, spaces included.
        normalize : bool
            Fold case and accents first, and read punctuation as a space. Shingles of characters
            then leave spaces out.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".
        progress : bool
            Show a progress line on standard error.

        Returns
        -------
        Bipartite
            Its right labels are 64-bit hashes of the shingles.

        Examples
        --------
        >>> texts = pg.Bipartite.from_texts(["to be or not to be", "to be or to do"], ngram=2)
        >>> texts.degrees.tolist(), pg.similarity(texts, [(0, 1)]).round(2).tolist()
        ([4, 4], [0.33])
        """
        shingling, backend = Shingling.checked(ngram, unit, normalize), get_backend(device)
        with backend.activate(), task("Shingling", progress), open_corpus(texts, column) as corpus:
            return cls.of_rows(*number_texts(backend, corpus, shingling)).cut_by(shingling)

    @classmethod
    def from_scipy(cls, matrix: Any, *, device: str = "auto") -> Bipartite:
        """Build a two-sided graph from a matrix: its rows on the left, its columns on the right.

        Parameters
        ----------
        matrix : matrix of shape (rows, columns)
            SciPy, cupyx, sparse PyTorch or dense. Non-zero entries are edges and, unless the matrix
            is boolean, their weights.
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Bipartite
            Each side is numbered from 0.

        Examples
        --------
        >>> ratings = pg.Bipartite.from_scipy(np.array([[5, 0, 3], [0, 4, 0]]))
        >>> ratings.edges().tolist(), ratings.weights.tolist()
        ([[0, 0], [0, 2], [1, 1]], [5.0, 3.0, 4.0])
        """
        backend = get_backend(device)
        with backend.activate():
            matrix = as_matrix(backend, matrix, "the matrix")
            left, right = (Labels(backend, count) for count in matrix.shape)
            rows, columns, weights = matrix_entries(backend, matrix, "the matrix")
            if is_boolean(matrix):
                return cls.build((left, rows), (right, columns), None)
            return cls.build((left, rows), (right, columns), weights, "sum")

    @property
    def backend(self) -> Backend:
        return self.labels.backend

    @property
    @on_own_device
    def left(self) -> Array:
        """The sorted labels of the left side. Strings are a NumPy object array on every device."""
        return self.labels.all()

    @property
    @on_own_device
    def right(self) -> Array:
        """The sorted labels of the right side."""
        return self.member_labels.all()

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of left and of right vertices."""
        return self.labels.count, self.member_labels.count

    @property
    def num_edges(self) -> int:
        """The number of edges between the two sides."""
        return self.csr.num_arcs

    @property
    @on_own_device
    def degrees(self) -> Array:
        """The number of members of each left vertex."""
        return first_rows(self.csr, self.labels.count).row_sizes()

    @property
    @on_own_device
    def weights(self) -> Array | None:
        """The float64 weight of each edge, or None if there are no weights."""
        return None if self.csr.weights is None else self.csr.weights.copy()

    @on_own_device
    def edges(self) -> Array:
        """Return the two ends of every edge.

        Returns
        -------
        array of shape (m, 2)
            A left label and then a right one, in sorted rows. `weights` is in the same order.

        Examples
        --------
        >>> pg.Bipartite.from_sets({"bob": ["tea"], "ann": ["tea", "jam"]}).edges().tolist()
        [['ann', 'jam'], ['ann', 'tea'], ['bob', 'tea']]
        """
        return self.labels.pairs(*self.edge_ends(), self.member_labels)

    def edge_ends(self) -> tuple[Vertices, Vertices]:
        return self.backend.csr.arc_sources(self.csr), self.csr.indices - self.labels.count

    @on_own_device
    def transposed(self) -> Bipartite:
        """Return the same edges with the sides swapped, to compare the right vertices instead.

        Returns
        -------
        Bipartite

        Examples
        --------
        >>> items = pg.Bipartite.from_sets({"ann": ["tea", "jam"], "bob": ["tea"]}).transposed()
        >>> items.left.tolist(), items.degrees.tolist()
        (['jam', 'tea'], [1, 2])
        """
        us, vs = self.edge_ends()
        swapped = self.build((self.member_labels, vs), (self.labels, us), self.csr.weights)
        return swapped.lacking(self.losses.numbers)

    @on_own_device
    def to_graph(self) -> Graph:
        """Return both sides as one undirected graph, for functions that need a `Graph`.

        Returns
        -------
        Graph
            Its vertices are numbered from 0: first those of `left`, and then those of `right`.

        Examples
        --------
        >>> likes = pg.Bipartite.from_sets({"ann": ["tea", "jam"], "bob": ["tea"]})
        >>> likes.to_graph().edges().tolist()
        [[0, 2], [0, 3], [1, 3]]
        """
        return Graph.wrap(
            _both(self.labels, self.member_labels),
            both_ways(self.backend, self.csr),
            False,
            self.losses,
        )

    def to_scipy(self) -> Any:
        """Return the edges as a sparse matrix, on the CPU.

        Returns
        -------
        scipy.sparse.csr_array
            The float64 weights, or ones. Rows follow `left`, and columns follow `right`.

        Examples
        --------
        >>> pg.Bipartite.from_sets({"ann": ["tea", "jam"], "bob": ["tea"]}).to_scipy().toarray()
        array([[1., 1.],
               [0., 1.]])
        """
        indptr, indices, weights = first_rows(self.to("cpu").csr, self.labels.count)
        return to_scipy(Csr(indptr, indices - self.labels.count, weights), self.shape)

    def to(self, device: str) -> Bipartite:
        """Return this graph on another device.

        Parameters
        ----------
        device : str
            "auto", "cpu", "cuda" or "cuda:N".

        Returns
        -------
        Bipartite
            A copy, or the graph itself if it is there already.

        Examples
        --------
        >>> pg.Bipartite.from_sets([[1, 2], [2, 3]]).to("cpu")
        <Bipartite: 2 left and 3 right vertices, 4 edges, on cpu>
        """
        backend = get_backend(device)
        if backend is self.backend:
            return self
        with backend.activate():
            csr = Csr._make(None if array is None else backend.asarray(array) for array in self.csr)
            sides = self.labels.to(backend), self.member_labels.to(backend)
            return self.wrap(*sides, csr, self.losses).cut_by(self.shingling)

    def __repr__(self) -> str:
        size = "{:,} left and {:,} right vertices".format(*self.shape)
        weighted = "" if self.csr.weights is None else ", weighted"
        return f"<Bipartite: {size}, {self.num_edges:,} edges{weighted}, on {self.device}>"


def _both(left: Labels, right: Labels) -> Labels:
    return Labels(left.backend, left.count + right.count)


def both_ways(backend: Backend, csr: Csr, kept: Csr | None = None) -> Csr:
    """Give the right vertices their rows too: the reverse of every arc, or only of those `kept`."""
    back = transposed(backend, kept or csr)
    weights = None if csr.weights is None else backend.xp.concatenate([csr.weights, back.weights])
    return Csr(
        csr.indptr + back.indptr, backend.xp.concatenate([csr.indices, back.indices]), weights
    )


def united(first: Bipartite, second: Bipartite) -> Bipartite:
    """Return the edges of both, without weights, on the vertices of both."""
    backend, sides = first.backend, []
    shingling = common_shingling(first.shingling, second.shingling)
    labels = (first.left, second.left), (first.right, second.right)
    for both, ours, theirs in zip(labels, first.edge_ends(), second.edge_ends(), strict=True):
        joined, places = number_labels(backend, *both)
        sides.append((joined, backend.xp.concatenate([places[0][ours], places[1][theirs]])))
    return Bipartite.build(sides[0], sides[1], None).cut_by(shingling)
