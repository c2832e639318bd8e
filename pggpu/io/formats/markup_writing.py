"""What writing GraphML and GEXF share: escaped labels and texts, and a line for each element."""

import re
from collections.abc import Sequence
from typing import Any, BinaryIO

import numpy as np

from pggpu.io.formats.annotations import Annotations, Column
from pggpu.io.formats.markup import UNWEIGHTED, VERBATIM
from pggpu.io.options import FileEdges
from pggpu.io.text.numbers import as_integers
from pggpu.io.text.printing import write_lines

DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'

_NOT_XML = "\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff"
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;"}
_ENTITIES |= {blank: f"&#{ord(blank)};" for blank in "\t\n\r"}
_SPECIAL = re.compile(f'[&<>"\t\n\r{_NOT_XML}]')
_TRUTHS = np.array(["false", "true"], object)
_NOT_FINITE = {
    "nan": "NaN",
    "inf": "Infinity",
    "-inf": "-Infinity",
}  # as Java needs them, for Gephi


def escaped(text: str) -> str:
    """Make it fit for an element, or for an attribute in double quotes."""
    return _SPECIAL.sub(lambda found: _ENTITIES.get(found[0], rf"\u{ord(found[0]):04x}"), text)


def ids_and_instructions(edges: FileEdges, data: Annotations) -> tuple[np.ndarray, str]:
    """Return the vertices' escaped ids, and what we must be told to read the same graph back."""
    assert edges.labels is not None
    ids, instructions = list(map(str, edges.labels.tolist())), []
    if ids and isinstance(edges.labels[0], str):
        if as_integers(ids) is not None or re.search(f"[{_NOT_XML}]", "".join(ids)):
            ids = [label.replace("\\", r"\u005c") for label in ids]
            instructions.append(VERBATIM)
        ids = list(map(escaped, ids))
    if edges.weights is None and any(column.name == "value" for column in data.of_edges):
        instructions.append(UNWEIGHTED)
    return np.array(ids, object), "".join(f"<?{' '.join(words)}?>\n" for words in instructions)


class Lines:
    """A pattern of texts and cells, to be written once for each vertex or edge."""

    def __init__(self, *parts: str | np.ndarray) -> None:
        self._cells: list[np.ndarray] = []
        self._around = [""]
        self.add(*parts)

    def add(self, *parts: str | np.ndarray) -> None:
        for part in parts:
            if isinstance(part, str):
                self._around[-1] += part
            else:
                self._cells.append(part)
                self._around.append("")

    def add_columns(self, columns: Sequence[Column], opening: str, closing: str) -> None:
        """`opening` has a {} for the column's number. A missing value gets no element."""
        for number, (_, type, values, is_present) in enumerate(columns):
            if type == "boolean":
                values = _TRUTHS[values.astype(np.intp)]
            elif type == "string":
                values = np.array(list(map(escaped, values)), object)
            before = opening.format(number)
            if is_present.all():
                self.add(before, values, closing)
            else:
                elements = np.full(len(is_present), "", object)
                elements[is_present] = [before + _shown(cell) + closing for cell in values.tolist()]
                self.add(elements)

    def write(self, file: BinaryIO, ending: str) -> None:
        self.add(ending + "\n")
        write_lines(file, self._cells, around=self._around, show=_shown)


def _shown(cell: Any) -> str:
    return cell if isinstance(cell, str) else _NOT_FINITE.get(str(cell), str(cell))
