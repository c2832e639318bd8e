"""pggpu's own format: a zip of .npy arrays and a JSON header. docs/files.md specifies it.

Every release opens what any earlier release saved. To change the format, raise VERSION in
archive.py and keep reading the old one; tests/io/saved holds a file of each version.
"""

import json
import os
import zipfile
from typing import Any, BinaryIO, get_args

import numpy as np

import pggpu.io.saved.edges as edges
import pggpu.io.saved.framing as framing
import pggpu.io.saved.indexes as indexes
import pggpu.io.saved.sketches as sketches
from pggpu.backends import get_backend, to_numpy
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.distances.distance_sketch import DistanceSketch
from pggpu.distances.reachability import ReachabilitySketch
from pggpu.errors import GraphFileError, warn
from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.labels import Labels
from pggpu.io.saved.archive import HEADER, MAPPABLE, Archive, UnknownFile, require
from pggpu.io.saved.distances import FIELDS, read_distances, read_reachability
from pggpu.io.streams import STANDARD_STREAM, FilePath, replacing
from pggpu.similarities.index.set_index import SetIndex
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.arrays import Array

_LONGEST_HEADER = 1 << 16
MAGIC = b"PK\x03\x04"

Saved = Graph | Bipartite | Sketch | ReachabilitySketch | DistanceSketch | SetIndex


@accepts(*get_args(Saved), directed="quietly", otherwise="only graphs and sketches are saved")
def save(item: Saved, path: FilePath, *, mappable: bool = False) -> None:
    """Save a graph, a sketch or an index in pggpu's own format, which loses nothing.

    Parameters
    ----------
    item : Graph, Bipartite, Sketch, ReachabilitySketch, DistanceSketch or SetIndex
        What to save. A sketch that has its graph takes it along.
    path : str or path
        The file to write. An interrupted save leaves it as it was, and whoever has mapped the old
        file goes on seeing that.
    mappable : bool
        Store the graph as it lies in memory, so that `load` can map it. An undirected graph then
        takes twice the room. An index, or a sketch with no graph, is refused.

    Examples
    --------
    >>> pg.save(pg.Graph.from_edges(["ann"], ["bob"], vertices=["cy"]), "people.pggpu")
    >>> pg.load("people.pggpu").vertices.tolist()
    ['ann', 'bob', 'cy']
    """
    with replacing(path) as file:
        write(file, item, checks.flag("mappable", mappable))


def write(file: BinaryIO, item: Saved, mappable: bool = False) -> None:
    """A file has the lowest version that can hold the item, so that older releases open it too."""
    graph: Any = None if isinstance(item, SetIndex) else getattr(item, "graph", item)
    if mappable and graph is None:
        what = "an index" if isinstance(item, SetIndex) else "this sketch"
        raise ValueError(f"only a graph can be mapped, and {what} has none: leave out mappable")
    labels, header, arrays = _besides_edges(item, graph)
    header = {"version": 1, "num_vertices": labels.count} | header
    sides = {"labels": labels}
    if graph is not None:
        if isinstance(graph, Bipartite):
            header["num_right"], sides["right_labels"] = graph.shape[1], graph.member_labels
            header["version"] = 4
        else:
            header["directed"] = graph.directed
        header["weighted"] = graph.csr.weights is not None
        arrays |= edges.arrays_of(graph, mappable)
    if shingling := getattr(item, "shingling", None):
        header["version"], header["shingles"] = 6, shingling._asdict()
    if mappable:
        header["version"], header["contents"] = MAPPABLE, header["version"]
    listed = {}
    for name, side in sides.items():
        header[name] = "none" if side.values is None else "list" if side.on_host else "array"
        if side.on_host:
            listed[f"{name}.json"] = json.dumps(side.all().tolist())
        else:
            arrays[name] = side.values
    texts = {HEADER: json.dumps(header)} | listed
    arrays = {name: array for name, array in arrays.items() if array is not None}
    if mappable:
        framing.write(file, texts, {name: to_numpy(array) for name, array in arrays.items()})
    else:
        _write_zip(file, texts, arrays)


def _write_zip(file: BinaryIO, texts: dict[str, str], arrays: dict[str, Array]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in texts.items():
            archive.writestr(zipfile.ZipInfo(name), text)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                if isinstance(array, edges.Parts):
                    member.write(framing.npy_heading(array.dtype, (array.length,)))
                    member.writelines(part.data for part in array.parts)
                else:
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


def load(path: FilePath, *, mmap: bool = False, device: str = "auto") -> Any:
    """Return the graph, sketch or index that `save` wrote, in this release or any earlier one.

    Parameters
    ----------
    path : str or path
        The file to read.
    mmap : bool
        Use the file's own pages as the graph, so that nothing is copied and processes share them.
        It must have been saved with `mappable=True`, and must not be changed in place while in use.
    device : str
        "auto", "cpu", "cuda" or "cuda:N". With `mmap`, "auto" leaves the graph on the host, and a
        GPU that is named gets a copy.

    Returns
    -------
    Graph, Bipartite, Sketch, ReachabilitySketch, DistanceSketch or SetIndex

    Raises
    ------
    GraphFileError
        If the file is damaged, or is not one of pggpu's. Everything is validated before use.

    Warns
    -----
    GraphWarning
        If `mmap` is set but the file cannot be mapped. It is then read into memory.

    Examples
    --------
    >>> pg.save(pg.Graph.from_edges([0, 1], [1, 2], directed=True), "chain.pggpu")
    >>> pg.load("chain.pggpu", device="cpu")
    <Graph: 3 vertices, 2 edges, directed, on cpu>
    >>> pg.save(pg.load("chain.pggpu"), "chain.pggpu", mappable=True)
    >>> pg.load("chain.pggpu", mmap=True)
    <Graph: 3 vertices, 2 edges, directed, on cpu>
    """
    device = get_backend("cpu" if checks.flag("mmap", mmap) and device == "auto" else device).name
    with open(path, "rb") as file:
        return read(os.fspath(path), file, mmap).to(device)


def is_saved(path: FilePath) -> bool:
    """Whether a regular file says that `save` wrote it. Only its header is read."""
    return _has_field(path, "version")


def is_mappable(path: FilePath) -> bool:
    return _has_field(path, "contents")


def holds_sketch(path: FilePath) -> bool:
    """Whether a file says that it is a saved neighbourhood sketch."""
    return _has_field(path, "sketch") and not _has_field(path, "index")


def holds_bipartite(path: FilePath) -> bool:
    return _has_field(path, "num_right")


def _has_field(path: FilePath, name: str) -> bool:
    if (
        not isinstance(path, str | os.PathLike)
        or path == STANDARD_STREAM
        or not os.path.isfile(path)
    ):
        return False
    try:
        with zipfile.ZipFile(path) as archive, archive.open(HEADER) as header:
            return name in json.loads(header.read(_LONGEST_HEADER))
    except Exception:  # whatever is wrong with the file, reading it will tell
        return False


def read(name: str, file: BinaryIO, mmap: bool = False) -> Saved:
    """Read and validate on the CPU, so that a GPU's failure is never blamed on the file."""
    try:
        with zipfile.ZipFile(file) as archive:
            item = (reader := _Reader(name, file, archive, mmap)).read()
    except UnknownFile as error:
        raise GraphFileError(f"{name}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # zipfile, json and NumPy each fail in several ways on bad bytes
        raise GraphFileError(f"{name}: damaged, or not saved by pggpu: {error}") from error
    if mmap and reader.pages is None:
        cause = "cannot be mapped here" if reader.is_mappable else "was saved without mappable=True"
        warn(f"{name} {cause}, so it was read into memory")
    return item


class _Reader(Archive):
    def read(self) -> Saved:
        self.backend, version = get_backend("cpu"), self.header["version"]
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
        csr = edges.read_graph(self, n, directed := self.field("directed", bool))
        return Graph.wrap(self.labels(n), csr, directed)

    def bipartite(self, n: int) -> Bipartite:
        right = self.field("num_right", int)
        require(0 <= right <= MAX_VERTICES - n, f"{right:,} right vertices are beyond the limit")
        csr = edges.read_bipartite(self, n, right)
        return Bipartite.wrap(self.labels(n), self.labels(right, "right_labels"), csr)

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
