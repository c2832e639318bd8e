"""A table that takes in edges, and whose vertices may arrive at any time."""

from pggpu.backends import Backend
from pggpu.graph.batches import Batch
from pggpu.graph.inputs import is_object_array
from pggpu.graph.label_hashes import ids_of_keys, label_keys
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.numbering import Numbering, with_room
from pggpu.sketches import witnesses
from pggpu.sketches.tables import LoneRows
from pggpu.support.arrays import Array, Keys, Vertices, Words


class GrowingTable:
    """Rows stay in the order of arrival until `settle` sorts them, which keeps batches cheap."""

    def __init__(self, labels: Labels, rows: LoneRows) -> None:
        self._layout, self._backend, self._numbering = rows.layout, rows.backend, Numbering(labels)
        self._table, self._witnesses = rows.table.copy(), rows.witnesses.copy()

    def add(self, batch: Batch) -> None:
        if self._layout.settings.bipartite:
            rows, _ = self._number(Batch(batch.sources, batch.sources[:0]))
            self._insert(rows, _keys_of(self._backend, batch.targets))
            return
        numbering, (us, vs) = self._numbering, self._number(batch)
        (u_keys, v_keys), is_edge = numbering.keys_of(batch, (us, vs)), us != vs
        edges = slice(None) if bool(is_edge.all()) else is_edge  # a loop only brings its vertex
        for rows, members in ((us, v_keys), (vs, u_keys)):
            self._insert(rows[edges], members[edges])

    def settle(self) -> tuple[Labels, Words, Keys]:
        labels, order = self._numbering.in_order()
        self._make_room()  # vertices whose batch failed for want of memory have no row yet
        return labels, self._table[order], self._witnesses[order]

    def _insert(self, rows: Vertices, members: Keys) -> None:
        self._layout.insert(self._table, rows, ids_of_keys(self._backend.xp, members))
        witnesses.add(self._backend, self._layout.settings.seed, self._witnesses, rows, members)

    def _number(self, batch: Batch) -> tuple[Vertices, Vertices]:
        ends = self._numbering.number_ends(batch)
        if self._numbering.count > len(self._table):
            self._layout.require_memory(self._numbering.count)
        self._make_room()
        return ends

    def _make_room(self) -> None:
        xp, count = self._backend.xp, self._numbering.count
        self._table = with_room(xp, self._table, len(self._table), count, self._layout.blank)
        self._witnesses = with_room(xp, self._witnesses, len(self._witnesses), count)


def _keys_of(backend: Backend, members: Array) -> Keys:
    """A string is hashed once, however often it comes."""
    if not is_object_array(members):
        return label_keys(backend, members)
    labels, (positions,) = number_labels(backend, members)
    return label_keys(backend, labels.all())[positions]
