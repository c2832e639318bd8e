"""A simple graph, spread over a cluster by the colours of its edges' ends.

Vertices get one of c colours at random. All listings of an edge fall in the bucket of its two
colours, where repeats are merged, and any triangle lies in the buckets of at most three colours.
"""

import copy
import math
import operator
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, get_backend, to_numpy
from pggpu.backends.contracts.csr import COMBINE_MODES
from pggpu.distributed.cluster import Cluster, Task
from pggpu.distributed.partitions import Partition, partitions_of
from pggpu.errors import GraphFileError
from pggpu.graph import Graph
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels, number_labels
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Array
from pggpu.support.internal import HidesInternals
from pggpu.support.seeds import derive_key, permute

_EDGES_PER_TASK = 20_000_000  # in the six buckets of three colours
_FEWEST_COLORS = 4


class Bucket(NamedTuple):
    """Edges between positions, on the host."""

    us: np.ndarray
    vs: np.ndarray
    weights: np.ndarray | None

    def to(self, backend: Backend) -> tuple[Array, Array, Array]:
        """Dask may hand over read-only arrays, which kernels do not take."""
        us, vs, weights = (None if a is None else backend.asarray(a.copy()) for a in self)
        return us, vs, weights


def as_graph(
    backend: Backend, n: int, buckets: list[Bucket], directed: bool = False, combine: str = "max"
) -> Graph:
    """Weights are kept only if some bucket has them, and the others' are then 1."""
    us, vs = (np.concatenate([bucket[end] for bucket in buckets]) for end in (0, 1))
    weights = None
    if any(bucket.weights is not None for bucket in buckets):
        filled = [np.ones(len(b.us)) if b.weights is None else b.weights for b in buckets]
        weights = backend.asarray(np.concatenate(filled))
    edges = EdgeList(Labels(backend, n), backend.asarray(us), backend.asarray(vs), weights)
    return Graph.from_edge_list(edges, directed, combine)


class Edges(HidesInternals):
    """A graph whose edges are spread over the workers of a cluster.

    `read_edges` makes one. It stays in the workers' memory for as long as it is referenced.

    Attributes
    ----------
    num_edges : int
        The number of distinct edges. An undirected edge counts once.
    directed : bool
        Whether each edge leads only from its source to its target.

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges(["ann", "bob"], ["bob", "cy"]), "edges.csv")
    >>> with pg.distributed.local_client(1):
    ...     edges = pg.distributed.read_edges("edges.csv")
    ...     print(edges.vertices, edges.num_edges)
    ['ann' 'bob' 'cy'] 2
    """

    cluster: Cluster
    labels: Labels
    buckets: dict[tuple[int, int], Task]
    field_parts: dict[tuple[int, int], Task]  # each bucket's fields but "weight", if there are any
    colors: int
    num_edges: int
    directed: bool
    directions_lost_from: str | None
    lost_loops: tuple[int, float]  # their number, and their share of all weight

    def __init__(self, *args: Any, **options: Any) -> None:
        raise TypeError("use pggpu.distributed.read_edges to make Edges")

    @property
    def vertices(self) -> Array:
        """The sorted labels. Per-vertex results follow them."""
        return self.labels.all()

    @property
    def num_vertices(self) -> int:
        """The number of vertices."""
        return self.labels.count

    @property
    def device(self) -> str:
        """The device that each worker is asked for."""
        return self.cluster.device

    def collect(self) -> dict[str, np.ndarray]:
        """Bring every edge to the caller, whose memory must hold them.

        Returns
        -------
        dict of arrays
            "source", "target", "weight" and any fields that `triple_apply` has set, each with a row
            for every edge. Edges are sorted, and weigh 1 if they have no weights.

        Examples
        --------
        >>> pg.write_graph(pg.Graph.from_edges([0, 1], [1, 2], [2.5, 4.0]), "edges.csv")
        >>> with pg.distributed.local_client(1):
        ...     pg.distributed.read_edges("edges.csv").collect()
        {'source': array([0, 1]), 'target': array([1, 2]), 'weight': array([2.5, 4. ])}
        """
        found = self.cluster.compute([*self.buckets.values(), *self.field_parts.values()])
        buckets, fields = found[: len(self.buckets)], found[len(self.buckets) :]
        us, vs = (np.concatenate([bucket[end] for bucket in buckets]) for end in (0, 1))
        weights = [np.ones(len(b.us)) if b.weights is None else b.weights for b in buckets]
        columns = {
            "source": self.labels.at(us),
            "target": self.labels.at(vs),
            "weight": np.concatenate(weights),
        }
        columns |= {
            name: np.concatenate([own[name] for own in fields])
            for name in (fields[0] if fields else ())
        }
        order = np.lexsort((vs, us))
        return {name: column[order] for name, column in columns.items()}

    def without_loops(self) -> "Edges":
        """Say that you meant the loops to be dropped, as `Graph.without_loops` does.

        Returns
        -------
        Edges
            The same edges, of whose loops `pagerank` does not warn.

        Examples
        --------
        >>> with open("edges.txt", "w") as file:
        ...     print("0 1", "1 1", sep="\\n", file=file)
        >>> with pg.distributed.local_client(1):
        ...     pg.distributed.read_edges("edges.txt").without_loops()
        <Edges: 2 vertices, 1 edges, in 10 buckets>
        """
        made = copy.copy(self)
        made.lost_loops = 0, 0.0
        return made

    def __repr__(self) -> str:
        size = f"{self.num_vertices:,} vertices, {self.num_edges:,} edges"
        return f"<Edges: {size}, in {len(self.buckets):,} buckets>"


def read_edges(
    edges: Any,
    *,
    directed: bool = False,
    combine: str = "max",
    colors: int | None = None,
    seed: int = 0,
    client: Any = None,
    device: str = "auto",
    progress: bool = False,
    **reading: Any,
) -> Edges:
    """Read a graph and spread it over a cluster, once, for any number of jobs.

    Each vertex gets a random colour, and the edges between each pair of colours make up a bucket,
    which one worker holds.

    Parameters
    ----------
    edges : path, list of paths or Dask DataFrame
        Edge lists or Parquet files, which every worker must be able to open. A path may be a folder
        or a pattern. Each file is one partition. Labels must be integers in all or in none.
    directed : bool
        Whether each edge leads only from its source to its target.
    combine : {"max", "min", "sum"}
        How the weights of a repeated edge are merged, as in `Graph.from_edges`.
    colors : int, optional
        The number of colours, from 3 to 1,024. More make smaller and more numerous tasks. By
        default, as many as leave about 20 million edges among any three, and at least 4.
    seed : int
        Fixes the random choices.
    client : distributed.Client, optional
        The cluster to work on. By default, the current client.
    device : str
        The device that each worker uses: "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.
    **reading : dict
        The options of `read_graph` that say how to read a file. A DataFrame takes `columns` and
        `weights`.

    Returns
    -------
    Edges

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges([0, 1], [1, 2]), "part1.csv")
    >>> pg.write_graph(pg.Graph.from_edges([1, 2], [2, 3]), "part2.csv")  # repeats the edge (1, 2)
    >>> with pg.distributed.local_client(1):
    ...     pg.distributed.read_edges("part*.csv")
    <Edges: 4 vertices, 3 edges, in 10 buckets>
    """
    directed, key = checks.flag("directed", directed), derive_key(checks.seed(seed), "colors")
    checks.one_of("combine", combine, COMBINE_MODES)
    colors = None if colors is None else checks.integer("colors", colors, 3, 1024)
    cluster = Cluster(client, device)
    parts = partitions_of(cluster, edges, reading)
    with progress_line.task("Reading", progress):
        # Files are read twice, which is cheaper than holding them until the labels are known.
        survey = cluster.reduce(_join_surveys, [cluster.task(_survey, part) for part in parts])
        survey = cluster.client.persist(survey)
        ((labels, listed, _, directed_file, (loops, looped, weight)),) = cluster.compute([survey])
        colors = colors or max(math.ceil(3 * math.sqrt(listed / _EDGES_PER_TASK)), _FEWEST_COLORS)
        pairs = list(combinations_with_replacement(range(colors), 2))
        settings = (survey, directed, colors, key)
        splits = [cluster.task(_split, part, *settings, results=len(pairs)) for part in parts]
        merging = (len(labels), directed, combine)
        buckets = [
            cluster.task(_gather, [s[i] for s in splits], *merging) for i in range(len(pairs))
        ]
        buckets = cluster.client.persist(buckets)
        sizes = cluster.compute([cluster.task(_size, bucket) for bucket in buckets])
    made = object.__new__(Edges)
    made.cluster, made.labels = cluster, Labels.from_sorted(get_backend("cpu"), labels)
    made.buckets, made.colors = dict(zip(pairs, buckets, strict=True)), colors
    made.field_parts = {}
    made.num_edges, made.directed = sum(sizes), directed
    is_one_way = directed_file and not directed and listed < 2 * made.num_edges
    made.directions_lost_from = directed_file if is_one_way else None
    made.lost_loops = int(loops), looped and looped / weight
    return made


def as_edges(edges: Any, options: dict[str, Any], undirected_for: str | None = None) -> Edges:
    if not isinstance(edges, Edges):
        edges = read_edges(edges, **options)
    elif unused := sorted(set(options) - {"progress"}):
        raise TypeError(f"these edges are read already, so {unused[0]} belongs to read_edges")
    if undirected_for and edges.directed:
        raise ValueError(f"{undirected_for} needs an undirected graph: leave out directed")
    return edges


class _Survey(NamedTuple):
    labels: np.ndarray
    listed: int  # edges, with their repeats
    origin: str  # a partition that has labels of this type
    directed_file: str | None = None  # a partition that says it is directed
    sums: tuple[float, ...] = (0, 0, 0)  # the loops, their weight, and that of all edges


def _survey(backend: Backend, part: Partition) -> _Survey:
    survey = _Survey(
        np.zeros(0, np.int64), 0, part.name, part.name if part.says_directed() else None
    )
    for edges in part.batches(get_backend("cpu")):
        is_loop = edges.sources == edges.targets
        sums = int(is_loop.sum()), int(is_loop.sum()), len(is_loop)
        if edges.weights is not None:
            sums = sums[0], abs(edges.weights[is_loop]).sum(), abs(edges.weights).sum()
        found = _Survey(edges.labels.all(), len(edges.sources), part.name, None, sums)
        survey = _join_surveys(backend, survey, found, "")
    return survey


def _join_surveys(backend: Backend, first: _Survey, second: _Survey, name: str) -> _Survey:
    try:
        labels, _ = number_labels(get_backend("cpu"), first.labels, second.labels)
    except TypeError:
        named, numbered = (first, second) if isinstance(first.labels[0], str) else (second, first)
        raise GraphFileError(
            f"{named.origin} has labels that are no integers, such as {named.labels[-1]!r}, but "
            f"{numbered.origin} has only integers"
        ) from None
    origin = first.origin if len(first.labels) else second.origin
    return _Survey(
        labels.all().copy(),
        first.listed + second.listed,
        origin,
        first.directed_file or second.directed_file,
        tuple(map(operator.add, first.sums, second.sums)),
    )


def _split(
    backend: Backend, part: Partition, survey: _Survey, directed: bool, colors: int, key: int
) -> list[list[Bucket]]:
    cpu = get_backend("cpu")
    labels, buckets = Labels.from_sorted(cpu, survey.labels), colors * (colors + 1) // 2
    pieces: list[list[Bucket]] = [[] for _ in range(buckets)]
    for own, sources, targets, weights in part.batches(cpu, directed):
        places = labels.locate(own.all(), part.name)
        shades = permute(places, key, 31) % colors
        first, second = shades[sources], shades[targets]
        low, high = np.minimum(first, second), np.maximum(first, second)
        numbers = low * (2 * colors - low - 1) // 2 + high
        order = numbers.astype(np.min_scalar_type(buckets)).argsort(kind="stable")
        ends = np.cumsum(np.bincount(numbers, minlength=buckets))[:-1]
        for piece, rows in zip(pieces, np.split(order, ends), strict=True):
            chosen = None if weights is None else weights[rows]
            piece.append(Bucket(places[sources[rows]], places[targets[rows]], chosen))
    return pieces


def _gather(
    backend: Backend, pieces: list[list[Bucket]], n: int, directed: bool, combine: str
) -> Bucket:
    none = Bucket(np.zeros(0, np.int32), np.zeros(0, np.int32), None)
    buckets = [none, *(bucket for piece in pieces for bucket in piece)]
    _, us, vs, weights = as_graph(backend, n, buckets, directed, combine).edge_list()
    return Bucket(to_numpy(us), to_numpy(vs), None if weights is None else to_numpy(weights))


def _size(backend: Backend, bucket: Bucket) -> int:
    return len(bucket.us)
