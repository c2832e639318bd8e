"""Indexes in the saved format. All their segments are saved as one."""

from typing import Any

import numpy as np

import pggpu.io.saved.sketches as sketches
from pggpu.graph.labels import Labels
from pggpu.io.saved.archive import Archive, require
from pggpu.similarities.index.exact import ExactSegment
from pggpu.similarities.index.postings import Postings
from pggpu.similarities.index.set_index import SetIndex
from pggpu.similarities.index.sketched import SketchedSegment
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.arrays import Array


def contents_of(index: SetIndex) -> tuple[Labels, dict[str, Any], dict[str, Array]]:
    """A sketched index is saved as its sketch, whose bands are soon hashed again."""
    whole = index.whole()
    if index.exact:
        header = {"version": 6, "index": "exact", "entries": len(whole.postings.keys)}
        return whole.labels, header, {"keys": whole.postings.keys, "holders": whole.postings.rows}
    rows = whole.rows
    sketch = Sketch.alone(whole.labels, rows.settings, rows.table, None, rows.witnesses)
    header = sketches.header_of(sketch) | {"version": 6, "index": "sketched"}
    return whole.labels, header, sketches.arrays_of(sketch) | {"witnesses": rows.witnesses}


def read_index(archive: Archive, labels: Labels) -> SetIndex:
    kind = checks.one_of("kind of index", archive.field("index", str), ("exact", "sketched"))
    if kind == "sketched":
        sketch = sketches.read_alone(archive, labels)
        return SetIndex.make((SketchedSegment.first(Neighborhoods.of(sketch)),), sketch.shingling)
    count = archive.field("entries", int)
    keys, rows = archive.array("keys", np.int64, count), archive.array("holders", np.int32, count)
    require(((rows >= 0) & (rows < labels.count)).all(), "a key is held by a set that is not there")
    in_order = (keys[1:] > keys[:-1]) | (keys[1:] == keys[:-1]) & (rows[1:] > rows[:-1])
    require(in_order.all(), "the keys are repeated or out of order")
    segment = ExactSegment(labels, np.bincount(rows, minlength=labels.count), Postings(keys, rows))
    return SetIndex.make((segment,), archive.shingling())
