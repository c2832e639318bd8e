"""The classes behind each kind of sketch."""

from pggpu.backends import Backend
from pggpu.backends.contracts.tables import Sets
from pggpu.graph.rows import first_rows
from pggpu.sketches.adaptive import AdaptiveRows
from pggpu.sketches.bbit import BbitLayout
from pggpu.sketches.bloom import BloomLayout, BloomRows
from pggpu.sketches.exact import ExactRows
from pggpu.sketches.hybrid import HybridRows
from pggpu.sketches.layouts import Layout
from pggpu.sketches.minhash import KHashLayout, KHashRows, OneHashLayout, OneHashRows
from pggpu.sketches.rows import SketchedRows
from pggpu.sketches.settings import Settings
from pggpu.sketches.tables import TableRows
from pggpu.support.arrays import Vertices, Words
from pggpu.support.ragged import Csr

_UNIFORM: dict[str, tuple[type[Layout], type[TableRows]]] = {
    "bbit": (BbitLayout, TableRows),
    "bloom": (BloomLayout, BloomRows),
    "khash": (KHashLayout, KHashRows),
    "onehash": (OneHashLayout, OneHashRows),
}


def layout_of(backend: Backend, settings: Settings) -> Layout:
    return _UNIFORM[settings.kind][0](backend, settings)


def sketch_rows(
    backend: Backend,
    csr: Csr,
    settings: Settings,
    ids: Vertices | None = None,
    table: Words | None = None,
    count: int | None = None,
) -> SketchedRows:
    """Build the table unless it is given. Only the kinds that can stand alone hash `ids`, and
    leave out the empty rows after the first `count`."""
    if settings.kind == "exact":
        return ExactRows(backend, csr, settings)
    if settings.kind == "adaptive":
        return AdaptiveRows(backend, csr, settings, table)
    if settings.kind == "hybrid":
        return HybridRows.of(backend, csr, settings, table)
    sets = Sets(csr if count is None else first_rows(csr, count), ids)
    made = _UNIFORM[settings.kind][1].from_sets(layout_of(backend, settings), sets, table)
    made.csr = csr
    return made
