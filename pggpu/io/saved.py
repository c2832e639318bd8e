"""pggpu's own format: a zip of .npy arrays and a JSON header. docs/files.md specifies it.

Every release opens what any earlier release saved. To change the format, raise VERSION and keep
reading the old one; tests/io/saved holds a file of each version.
"""

import dataclasses
import json
import math
import os
import zipfile
from typing import Any, BinaryIO

import numpy as np

from pggpu.backends import get_backend, memory, to_numpy
from pggpu.backends.interface import MAX_VERTICES
from pggpu.edgelist import EdgeList
from pggpu.errors import GraphFileError
from pggpu.graph import Graph
from pggpu.io.streams import FilePath, replacing
from pggpu.labels import Labels
from pggpu.sketches.kinds import KINDS, choose_settings
from pggpu.sketches.sketch import Sketch, graph_of

VERSION = 1
MAGIC = b"PK\x03\x04"
_HEADER = "pggpu.json"


def save(item: Graph | Sketch, path: FilePath) -> None:
    """Save a graph, or a sketch with its graph. An interrupted save leaves `path` as it was."""
    if not isinstance(item, Graph | Sketch):
        raise TypeError(f"save takes a Graph or a Sketch, not {type(item).__name__}")
    with replacing(path) as file:
        write(file, item)


def write(file: BinaryIO, item: Graph | Sketch) -> None:
    graph = graph_of(item)
    with graph._backend.activate():
        labels, sources, targets, weights = graph._edge_list()
    header: dict[str, Any] = {
        "version": VERSION,
        "num_vertices": labels.count,
        "directed": graph.directed,
        "weighted": weights is not None,
        "labels": "none" if labels.values is None else "list" if labels.on_host else "array",
    }
    # Each undirected edge is stored once, so no file can describe an asymmetric one.
    arrays = {"counts": np.bincount(to_numpy(sources), minlength=labels.count), "targets": targets}
    arrays |= {"weights": weights, "labels": None if labels.on_host else labels.values}
    if isinstance(item, Sketch):
        header["sketch"] = dataclasses.asdict(item._rows.settings)
        arrays["sketch"] = item._rows.table
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        if labels.on_host:
            archive.writestr(zipfile.ZipInfo("labels.json"), json.dumps(labels.all().tolist()))
        for name, array in arrays.items():
            if array is not None:
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, to_numpy(array), (1, 0), allow_pickle=False)


def load(path: FilePath, *, device: str = "auto") -> Any:
    """Return the `Graph` or `Sketch` that `save` wrote. Everything read is validated first."""
    device = get_backend(device).name
    with open(path, "rb") as file:
        return read(os.fspath(path), file).to(device)


def read(name: str, file: BinaryIO) -> Graph | Sketch:
    """Read and validate on the CPU, so that a GPU's failure is never blamed on the file."""
    try:
        with zipfile.ZipFile(file) as archive:
            return _Reader(archive).read()
    except _UnknownFile as error:
        raise GraphFileError(f"{name}: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # zipfile, json and NumPy each fail in several ways on bad bytes
        raise GraphFileError(f"{name}: damaged, or not saved by pggpu: {error}") from error


class _UnknownFile(Exception):
    pass


def _require(condition: Any, cause: str) -> None:
    if not condition:
        raise ValueError(cause)


class _Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive, self.backend = archive, get_backend("cpu")
        if _HEADER not in archive.namelist():
            raise _UnknownFile(
                "a zip file that pggpu did not save; unpack an archive, or export a sheet as CSV"
            )
        unpacked = sum(member.file_size for member in archive.infolist())
        memory.require(unpacked, memory.host_memory(), "the saved graph", "this machine")
        self.header = json.loads(archive.read(_HEADER))
        if (version := self.field("version", int)) > VERSION:
            raise _UnknownFile(
                f"format version {version} needs a newer pggpu; this reads {VERSION}"
            )
        _require(version >= 1, f"there is no format version {version}")

    def field(self, name: str, kind: type) -> Any:
        _require(type(self.header.get(name)) is kind, f"the header has no valid {name!r}")
        return self.header[name]

    def array(self, name: str, dtype: Any, *shape: int) -> np.ndarray:
        """Check the array's own header before allocating what it declares."""
        with self.archive.open(f"{name}.npy") as member:
            _require(np.lib.format.read_magic(member) == (1, 0), f"{name} has an unknown layout")
            found, by_column, found_dtype = np.lib.format.read_array_header_1_0(member)
            expected = np.dtype(dtype)
            same_type = found_dtype.newbyteorder("=") == expected and not by_column
            _require(same_type and found == shape, f"{name} is not {expected} of shape {shape}")
            size = self.archive.getinfo(member.name).file_size - member.tell()
            _require(size == math.prod(shape) * expected.itemsize, f"{name} has the wrong length")
            member.seek(0)
            return np.lib.format.read_array(member, allow_pickle=False).astype(dtype, copy=False)

    def read(self) -> Graph | Sketch:
        graph = self.graph()
        return self.sketch(graph) if "sketch" in self.header else graph

    def graph(self) -> Graph:
        n, directed = self.field("num_vertices", int), self.field("directed", bool)
        _require(0 <= n <= MAX_VERTICES, f"{n:,} vertices are beyond the limit")
        counts = self.array("counts", np.int64, n)
        _require(((counts >= 0) & (counts < n)).all(), "a vertex has an impossible degree")
        targets = self.array("targets", np.int32, int(counts.sum()))
        sources = np.repeat(np.arange(n, dtype=np.int32), counts)
        _require(((targets >= 0) & (targets < n)).all(), "an edge ends outside the graph")
        _require(
            (sources != targets if directed else sources < targets).all(), "an edge is invalid"
        )
        in_order = (sources[1:] > sources[:-1]) | (targets[1:] > targets[:-1])
        _require(in_order.all(), "the edges are repeated or out of order")
        weights = None
        if self.field("weighted", bool):
            weights = self.array("weights", np.float64, len(targets))
            _require(np.isfinite(weights).all(), "a weight is not finite")
        return Graph._build(EdgeList(self.labels(n), sources, targets, weights), directed)

    def labels(self, n: int) -> Labels:
        form = self.field("labels", str)
        if form == "none":
            return Labels(self.backend, n)
        if form == "array":
            values = self.array("labels", np.int64, n)
        else:
            _require(form == "list", f"labels of the form {form!r} are unknown")
            listed = json.loads(self.archive.read("labels.json"))
            uniform = isinstance(listed, list) and set(map(type, listed)) in ({str}, {int})
            _require(uniform and len(listed) == n, f"the labels are not {n:,} strings or integers")
            values = np.array(listed, object)
        _require((values[1:] > values[:-1]).all(), "the labels are repeated or out of order")
        return Labels.from_sorted(self.backend, values)

    def sketch(self, graph: Graph) -> Sketch:
        _require(not graph.directed, "a sketch's graph must be undirected")
        settings = choose_settings(graph._csr, budget=1, **self.field("sketch", dict))
        nbytes = KINDS[settings.kind].bytes_for(graph._csr, settings.size)
        _require(nbytes < self.archive.getinfo("sketch.npy").file_size, "the sketch is cut short")
        # Estimators index by what a table holds, so only the true table will do.
        rebuilt = Sketch._make(graph, settings)
        table = to_numpy(rebuilt._rows.table)
        stored = self.array("sketch", np.uint32, *table.shape)
        _require(np.array_equal(stored, table), "the sketch does not fit its graph")
        return rebuilt
