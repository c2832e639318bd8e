"""A table that takes in edges, and whose vertices may arrive at any time."""

from pggpu.graph.batches import Batch
from pggpu.graph.labels import Labels
from pggpu.graph.numbering import Numbering, with_room
from pggpu.sketches.layouts import Layout
from pggpu.support.arrays import Words


class GrowingTable:
    """Rows stay in the order of arrival until `settle` sorts them, which keeps batches cheap."""

    def __init__(self, layout: Layout, labels: Labels, table: Words) -> None:
        self.layout, self._numbering, self._table = layout, Numbering(labels), table.copy()

    def add(self, batch: Batch) -> None:
        numbering, xp, before = self._numbering, self.layout.backend.xp, len(self._table)
        us, vs = numbering.number_ends(batch)
        if numbering.count > before:
            self.layout.require_memory(numbering.count)
            self._table = with_room(xp, self._table, before, numbering.count, self.layout.blank)
        (u_ids, v_ids), is_edge = numbering.ids_of(batch, (us, vs)), us != vs
        edges = slice(None) if bool(is_edge.all()) else is_edge  # a loop only brings its vertex
        for rows, members in ((us, v_ids), (vs, u_ids)):
            self.layout.insert(self._table, rows[edges], members[edges])

    def settle(self) -> tuple[Labels, Words]:
        labels, order = self._numbering.in_order()
        # Vertices whose batch failed for want of memory have no row yet.
        table = with_room(
            self.layout.backend.xp, self._table, len(self._table), len(order), self.layout.blank
        )
        return labels, table[order]
