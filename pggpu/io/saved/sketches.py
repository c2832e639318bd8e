"""Neighbourhood sketches in the saved format."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.backends.contracts.minhash import NO_HASH, UNWITNESSED, WITNESSES
from pggpu.graph.labels import Labels
from pggpu.graph.lists import lists_of
from pggpu.io.saved.archive import Archive, require
from pggpu.sketches import witnesses
from pggpu.sketches.choosing import Wish, rows_of
from pggpu.sketches.settings import (
    STANDALONE_KINDS,
    Settings,
    bytes_for,
    check_error,
    make_settings,
    row_words,
)
from pggpu.sketches.sketch import Sketch
from pggpu.sketches.tables import LoneRows
from pggpu.support import checks
from pggpu.support.arrays import Array, Keys

_FIRST_KINDS = ("bloom", "khash", "onehash", "adaptive")  # those of version 1
_FIRST_SETTINGS = ("kind", "size", "hashes", "estimator", "seed")


def _hashes_labels(settings: Settings, labels: Labels) -> bool:
    """Whether it matters that version 1 hashed positions."""
    return settings.kind in STANDALONE_KINDS and labels.values is not None


def _witnesses_of(sketch: Sketch) -> Keys | None:
    """A sketch that has none fits an older version."""
    if isinstance(rows := sketch.rows, LoneRows):
        with sketch.backend.activate():
            if sketch.shingling or not bool(witnesses.are_unknown(rows.witnesses).all()):
                return rows.witnesses
    return None


def header_of(sketch: Sketch) -> dict[str, Any]:
    settings, fields = sketch.settings, asdict(sketch.settings)
    by_position = fields.pop("by_position") or not _hashes_labels(settings, sketch.labels)
    if not settings.bipartite:
        del fields["bipartite"]  # which version 3 does not know
    version = 5 if _witnesses_of(sketch) is not None else 4 if settings.bipartite else 3
    if sketch.graph is None:
        known = sketch.rows.known_sizes is not None
        return {"version": version, "sketch": fields, "degrees": "stored" if known else "estimated"}
    if (
        settings.kind in _FIRST_KINDS
        and by_position
        and sketch.wish is None
        and not settings.bipartite
    ):
        return {"sketch": {name: fields[name] for name in _FIRST_SETTINGS}}
    wish = {} if sketch.wish is None else {"auto": sketch.wish._asdict()}
    return {"version": version, "sketch": fields, **wish}


def arrays_of(sketch: Sketch) -> dict[str, Array]:
    degrees = sketch.rows.known_sizes if sketch.graph is None else None
    return {"sketch": sketch.rows.table, "degrees": degrees, "witnesses": _witnesses_of(sketch)}


def stands_alone(archive: Archive) -> bool:
    return archive.header["version"] >= 3 and "degrees" in archive.header


def _settings(archive: Archive) -> Settings:
    fields = archive.field("sketch", dict)
    require(
        fields.get("size") is not None and "by_position" not in fields,
        "the sketch's settings are invalid",
    )
    return make_settings(**fields)


def read_with_graph(archive: Archive, graph: Any, bipartite: bool = False) -> Sketch:
    require(bipartite or not graph.directed, "a sketch's graph must be undirected")
    settings, wish = _settings(archive), None
    require(settings.bipartite == bipartite, "the sketch does not fit its graph")
    if archive.header["version"] < 3:
        settings = replace(settings, by_position=_hashes_labels(settings, graph.labels))
    elif "auto" in archive.header:
        budget, error = Wish(**archive.field("auto", dict))
        error = check_error(error, None)
        wish = Wish(checks.positive("budget", budget), error)
    nbytes = bytes_for(lists_of(graph).sets, settings)
    require(nbytes < archive.members.getinfo("sketch.npy").file_size, "the sketch is cut short")
    # Some estimators index by what a table holds, so only the true table will do.
    rows = rows_of(graph, settings)
    stored = archive.array("sketch", np.uint32, *rows.table.shape)
    require(np.array_equal(stored, rows.table), "the sketch does not fit its graph")
    return Sketch.make(graph, rows, wish=wish)


def read_alone(archive: Archive, labels: Labels) -> Sketch:
    """There is nothing to rebuild it from, but scoring pairs is safe on any table that passes."""
    settings, n, degrees = _settings(archive), labels.count, None
    require(settings.kind in STANDALONE_KINDS, f"a {settings.kind} sketch needs its graph")
    table = archive.array("sketch", np.uint32, n, row_words(settings))
    if settings.kind in ("khash", "onehash"):
        require(((table < 2**31) | (table == NO_HASH)).all(), "a hash is out of range")
    if settings.kind == "onehash":
        in_order = (table[:, 1:] > table[:, :-1]) | (table[:, 1:] == NO_HASH)
        require(in_order.all(), "a row's hashes are repeated or out of order")
    if (
        checks.one_of("form of degrees", archive.field("degrees", str), ("stored", "estimated"))
        == "stored"
    ):
        degrees = archive.array("degrees", np.int64, n)
        most = MAX_VERTICES if settings.bipartite else n
        require(((degrees >= 0) & (degrees < most)).all(), "a vertex has an impossible degree")
    whole = _read_witnesses(archive, labels)
    return Sketch.alone(labels, settings, table, degrees, whole, archive.shingling())


def _read_witnesses(archive: Archive, labels: Labels) -> Keys:
    if archive.header["version"] < 5:
        return witnesses.unknown(labels.backend, labels.count)
    whole = archive.array("witnesses", np.uint64, labels.count, WITNESSES)
    in_order = (whole[:, 1:] < whole[:, :-1]) | (whole[:, 1:] == 0)
    is_valid = np.where(whole[:, :1] == UNWITNESSED, whole[:, 1:] == UNWITNESSED, in_order)
    require(is_valid.all(), "a set's whole hashes are repeated or out of order")
    return whole
