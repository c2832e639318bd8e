"""Writing columns as lines of text."""

import math
from collections.abc import Callable, Sequence
from typing import Any, BinaryIO

import numpy as np

from pggpu.backends import get_backend
from pggpu.support import progress

_BATCH_ROWS = 1 << 14
_FEW_CELLS = 1 << 17  # Python prints these in less time than loading a kernel takes


def write_lines(
    file: BinaryIO,
    table: Sequence[np.ndarray | None],
    gap: str = " ",
    around: Sequence[str] = (),
    show: Callable[[Any], str] = str,
) -> None:
    """Write a line for each row, with a `gap` between its cells.

    Or else `around` gives all the texts before, between and after the cells. `show` gives the text
    of any cell that is not a finite number.
    """
    columns = [column for column in table if column is not None]
    around, count = around or ["", *[gap] * (len(columns) - 1), "\n"], len(columns[0])
    if count * len(columns) <= _FEW_CELLS:
        line = "%s".join(text.replace("%", "%%") for text in around)
        cells = ([_shown(cell, show) for cell in column.tolist()] for column in columns)
        file.write("".join(line % row for row in zip(*cells, strict=True)).encode())
        return
    from pggpu.backends.cpu.text.printing import Printer

    batches = [slice(start, start + _BATCH_ROWS) for start in range(0, count, _BATCH_ROWS)]
    printer = Printer(columns, around, show)
    for done, lines in enumerate(get_backend("cpu").map_jobs(printer.lines, batches, _BATCH_ROWS)):
        progress.report("write lines", done, len(batches))
        file.write(lines)


def _shown(cell: Any, show: Callable[[Any], str]) -> Any:
    is_finite_number = type(cell) is int or (type(cell) is float and math.isfinite(cell))
    return cell if is_finite_number else show(cell)
