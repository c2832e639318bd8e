"""A table that takes in edges, and whose vertices may arrive at any time."""

from pggpu.backends import Backend
from pggpu.graph.batches import Batch
from pggpu.graph.inputs import is_object_array
from pggpu.graph.label_hashes import member_ids
from pggpu.graph.labels import Labels, number_labels
from pggpu.graph.numbering import Numbering, with_room
from pggpu.sketches.layouts import Layout
from pggpu.support.arrays import Array, Vertices, Words


class GrowingTable:
    """Rows stay in the order of arrival until `settle` sorts them, which keeps batches cheap."""

    def __init__(self, layout: Layout, labels: Labels, table: Words) -> None:
        self.layout, self._numbering, self._table = layout, Numbering(labels), table.copy()

    def add(self, batch: Batch) -> None:
        if self.layout.settings.bipartite:
            rows, _ = self._number(Batch(batch.sources, batch.sources[:0]))
            self.layout.insert(self._table, rows, _ids_of(self.layout.backend, batch.targets))
            return
        numbering, (us, vs) = self._numbering, self._number(batch)
        (u_ids, v_ids), is_edge = numbering.ids_of(batch, (us, vs)), us != vs
        edges = slice(None) if bool(is_edge.all()) else is_edge  # a loop only brings its vertex
        for rows, members in ((us, v_ids), (vs, u_ids)):
            self.layout.insert(self._table, rows[edges], members[edges])

    def _number(self, batch: Batch) -> tuple[Vertices, Vertices]:
        ends, before = self._numbering.number_ends(batch), len(self._table)
        if (count := self._numbering.count) > before:
            self.layout.require_memory(count)
            self._table = with_room(
                self.layout.backend.xp, self._table, before, count, self.layout.blank
            )
        return ends

    def settle(self) -> tuple[Labels, Words]:
        labels, order = self._numbering.in_order()
        # Vertices whose batch failed for want of memory have no row yet.
        table = with_room(
            self.layout.backend.xp, self._table, len(self._table), len(order), self.layout.blank
        )
        return labels, table[order]


def _ids_of(backend: Backend, members: Array) -> Vertices:
    """A string is hashed once, however often it comes."""
    if not is_object_array(members):
        return member_ids(backend, members)
    labels, (positions,) = number_labels(backend, members)
    return member_ids(backend, labels.all())[positions]
