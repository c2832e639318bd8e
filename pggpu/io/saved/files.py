"""pggpu's own format: a zip of .npy arrays and a JSON header. docs/files.md specifies it.

Every release opens what any earlier release saved. To change the format, raise VERSION and keep
reading the old one; tests/io/saved holds a file of each version.
"""

import json
import os
import zipfile
from typing import Any, BinaryIO, get_args

import numpy as np

import pggpu.io.saved.indexes as indexes
import pggpu.io.saved.sketches as sketches
from pggpu.backends import get_backend, to_numpy
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.distances.distance_sketch import DistanceSketch
from pggpu.distances.reachability import ReachabilitySketch
from pggpu.errors import GraphFileError
from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels
from pggpu.io.saved.archive import HEADER, Archive, UnknownFile, require
from pggpu.io.saved.distances import FIELDS, read_distances, read_reachability
from pggpu.io.streams import FilePath, replacing
from pggpu.similarities.index.set_index import SetIndex
from pggpu.sketches.sketch import Sketch
from pggpu.support.arrays import Array

VERSION = 6
_LONGEST_HEADER = 1 << 16
MAGIC = b"PK\x03\x04"

Saved = Graph | Bipartite | Sketch | ReachabilitySketch | DistanceSketch | SetIndex


@accepts(*get_args(Saved), directed="quietly", otherwise="only graphs and sketches are saved")
def save(item: Saved, path: FilePath) -> None:
    """Save a graph, a sketch or an index in pggpu's own format, which loses nothing.

    Parameters
    ----------
    item : Graph, Bipartite, Sketch, ReachabilitySketch, DistanceSketch or SetIndex
        What to save. A sketch that has its graph takes it along.
    path : str or path
        The file to write. An interrupted save leaves it as it was.

    Examples
    --------
    >>> pg.save(pg.Graph.from_edges(["ann"], ["bob"], vertices=["cy"]), "people.pggpu")
    >>> pg.load("people.pggpu").vertices.tolist()
    ['ann', 'bob', 'cy']
    """
    with replacing(path) as file:
        write(file, item)


def write(file: BinaryIO, item: Saved) -> None:
    """A file has the lowest version that can hold the item, so that older releases open it too."""
    graph: Any = None if isinstance(item, SetIndex) else getattr(item, "graph", item)
    labels, header, arrays = _besides_edges(item, graph)
    header = {"version": 1, "num_vertices": labels.count} | header
    sides = {"labels": labels}
    if graph is not None:
        with graph.backend.activate():
            if isinstance(graph, Bipartite):
                (sources, targets), weights = graph.edge_ends(), graph.csr.weights
                header["num_right"], sides["right_labels"] = graph.shape[1], graph.member_labels
                header["version"] = 4
            else:
                _, sources, targets, weights = graph.edge_list()
                header["directed"] = graph.directed
        header["weighted"] = weights is not None
        # Each undirected edge is stored once, so no file can describe an asymmetric one.
        counts = np.bincount(to_numpy(sources), minlength=labels.count)
        arrays |= {"counts": counts, "targets": targets, "weights": weights}
    if shingling := getattr(item, "shingling", None):
        header["version"], header["shingles"] = 6, shingling._asdict()
    for name, side in sides.items():
        header[name] = "none" if side.values is None else "list" if side.on_host else "array"
        arrays[name] = None if side.on_host else side.values
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(HEADER), json.dumps(header))
        for name, side in sides.items():
            if side.on_host:
                archive.writestr(zipfile.ZipInfo(f"{name}.json"), json.dumps(side.all().tolist()))
        for name, array in arrays.items():
            if array is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, to_numpy(array), (1, 0), allow_pickle=False)


def _besides_edges(item: Any, graph: Any) -> tuple[Labels, dict[str, Any], dict[str, Array]]:
    """Return the item's labels, and what it adds to the header and the arrays."""
    if isinstance(item, Sketch):
        return item.labels, sketches.header_of(item), sketches.arrays_of(item)
    if isinstance(item, SetIndex):
        return indexes.contents_of(item)
    if item is graph:
        return graph.labels, {}, {}
    return graph.labels, {"version": 2, FIELDS[type(item)]: item.settings}, dict(item.arrays)


def load(path: FilePath, *, device: str = "auto") -> Any:
    """Return the graph, sketch or index that `save` wrote, in this release or any earlier one.

    Parameters
    ----------
    path : str or path
        The file to read.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".

    Returns
    -------
    Graph, Bipartite, Sketch, ReachabilitySketch, DistanceSketch or SetIndex

    Raises
    ------
    GraphFileError
        If the file is damaged, or is not one of pggpu's. Everything is validated before use.

    Examples
    --------
    >>> pg.save(pg.Graph.from_edges([0, 1], [1, 2], directed=True), "chain.pggpu")
    >>> pg.load("chain.pggpu", device="cpu")
    <Graph: 3 vertices, 2 edges, directed, on cpu>
    """
    device = get_backend(device).name
    with open(path, "rb") as file:
        return read(os.fspath(path), file).to(device)


def holds_sketch(path: FilePath) -> bool:
    """Whether a file says that it is a saved neighbourhood sketch. Only its header is read."""
    return _has_field(path, "sketch") and not _has_field(path, "index")


def holds_bipartite(path: FilePath) -> bool:
    return _has_field(path, "num_right")


def _has_field(path: FilePath, name: str) -> bool:
    if not os.path.isfile(path):
        return False
    try:
        with zipfile.ZipFile(path) as archive, archive.open(HEADER) as header:
            return name in json.loads(header.read(_LONGEST_HEADER))
    except Exception:  # whatever is wrong with the file, reading it will tell
        return False


def read(name: str, file: BinaryIO) -> Saved:
    """Read and validate on the CPU, so that a GPU's failure is never blamed on the file."""
    try:
        with zipfile.ZipFile(file) as archive:
            return _Reader(name, archive).read()
    except UnknownFile as error:
        raise GraphFileError(f"{name}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # zipfile, json and NumPy each fail in several ways on bad bytes
        raise GraphFileError(f"{name}: damaged, or not saved by pggpu: {error}") from error


class _Reader(Archive):
    def read(self) -> Saved:
        self.backend = get_backend("cpu")
        if (version := self.field("version", int)) > VERSION:
            raise UnknownFile(f"format version {version} needs a newer pggpu; this reads {VERSION}")
        require(version >= 1, f"there is no format version {version}")
        n = self.field("num_vertices", int)
        require(0 <= n <= MAX_VERTICES, f"{n:,} vertices are beyond the limit")
        if version >= 6 and "index" in self.header:
            return indexes.read_index(self, self.labels(n))
        if sketches.stands_alone(self):
            return sketches.read_alone(self, self.labels(n))
        if version >= 4 and "num_right" in self.header:
            sets = self.bipartite(n).cut_by(self.shingling())
            return sketches.read_with_graph(self, sets, True) if "sketch" in self.header else sets
        graph = self.graph(n)
        if "reachability" in self.header:
            return read_reachability(self, graph)
        if "distances" in self.header:
            return read_distances(self, graph)
        return sketches.read_with_graph(self, graph) if "sketch" in self.header else graph

    def graph(self, n: int) -> Graph:
        directed, (sources, targets, weights) = self.field("directed", bool), self.edges(n, n)
        require((sources != targets if directed else sources < targets).all(), "an edge is invalid")
        return Graph.build(EdgeList(self.labels(n), sources, targets, weights), directed)

    def bipartite(self, n: int) -> Bipartite:
        right = self.field("num_right", int)
        require(0 <= right <= MAX_VERTICES - n, f"{right:,} right vertices are beyond the limit")
        sources, targets, weights = self.edges(n, right)
        return Bipartite.build(
            (self.labels(n), sources), (self.labels(right, "right_labels"), targets), weights
        )

    def edges(self, n: int, columns: int) -> tuple[Array, Array, Array | None]:
        counts = self.array("counts", np.int64, n)
        require(((counts >= 0) & (counts <= columns)).all(), "a vertex has an impossible degree")
        targets = self.array("targets", np.int32, int(counts.sum()))
        sources = np.repeat(np.arange(n, dtype=np.int32), counts)
        require(((targets >= 0) & (targets < columns)).all(), "an edge ends outside the graph")
        in_order = (sources[1:] > sources[:-1]) | (targets[1:] > targets[:-1])
        require(in_order.all(), "the edges are repeated or out of order")
        weights = None
        if self.field("weighted", bool):
            weights = self.array("weights", np.float64, len(targets))
            require(np.isfinite(weights).all(), "a weight is not finite")
        return sources, targets, weights

    def labels(self, n: int, name: str = "labels") -> Labels:
        form = self.field(name, str)
        if form == "none":
            return Labels(self.backend, n)
        if form == "array":
            values = self.array(name, np.int64, n)
        else:
            require(form == "list", f"labels of the form {form!r} are unknown")
            listed = json.loads(self.members.read(f"{name}.json"))
            uniform = isinstance(listed, list) and set(map(type, listed)) in ({str}, {int})
            require(uniform and len(listed) == n, f"the labels are not {n:,} strings or integers")
            values = np.array(listed, object)
        require((values[1:] > values[:-1]).all(), "the labels are repeated or out of order")
        return Labels.from_sorted(self.backend, values)
