"""Telling a file's format from its name and its first bytes."""

import os

from pggpu.errors import GraphFileError
from pggpu.io import saved
from pggpu.io.formats import dimacs, gml, markup, matrix_market, pajek, parquet, xlsx
from pggpu.io.rereading import Source
from pggpu.io.streams import FilePath, display_name, format_suffix
from pggpu.io.text.lines import QUOTED_NAMES
from pggpu.support import checks

EDGE_LISTS = {"edgelist": None, "snap": None, "konect": None, "csv": ",", "tsv": "\t"}  # delimiters
WRITTEN = (*EDGE_LISTS, "mtx", "metis", "parquet", "pggpu", "graphml", "gexf", "xlsx")
FORMATS = (*WRITTEN, "dimacs", "pajek", "gml")
BY_SUFFIX = (
    {f".{name}": name for name in FORMATS}
    | dict.fromkeys((".txt", ".el", ".wel", ".edges", ""), "edgelist")
    | dict.fromkeys((".clq", ".col", ".gr"), "dimacs")
    | {
        ".graph": "metis",
        ".mm": "mtx",
        ".pq": "parquet",
        ".tab": "tsv",
        ".net": "pajek",
        ".paj": "pajek",
        ".xml": "graphml",
    }
)
_FOREIGN = (".dot", ".gv", ".json", ".adjlist", ".sif")
_OTHER_SHEETS = (".xls", ".ods", ".xlsb", ".numbers")
_HEAD_BYTES = 1 << 16


def input_format(path: FilePath, format: str | None) -> str:
    name, suffix = display_name(path), format_suffix(path)
    if format is None and suffix in _OTHER_SHEETS:
        raise GraphFileError(f"{name}: pggpu does not read {suffix} files; save it as .xlsx or CSV")
    if format is None and suffix in _FOREIGN:
        raise GraphFileError(
            f"{name}: pggpu does not read {suffix} files; load it with NetworkX and use "
            "Graph.from_networkx, or set format if it is an edge list"
        )
    return format or BY_SUFFIX.get(suffix, "edgelist")


def format_by_content(data: bytes) -> str | None:
    head = data[:_HEAD_BYTES]
    if xml := markup.ROOT.match(head):
        return xml[1].decode()
    signs = {
        "xlsx": xlsx.is_workbook(data),
        "pggpu": data.startswith(saved.MAGIC),
        "parquet": data.startswith(parquet.MAGIC) and data.endswith(parquet.MAGIC),
        "mtx": matrix_market.BANNER.match(head),
        "dimacs": dimacs.START.match(head),
        "pajek": b"*" in head and not QUOTED_NAMES.match(head) and pajek.START.search(head),
        "gml": gml.START.match(head),
    }
    return next((format for format, is_shown in signs.items() if is_shown), None)


def format_by_start(source: Source) -> str | None:
    """The same for a large file. Only Parquet's end is looked at."""
    head = source.head
    if head.startswith(parquet.MAGIC):
        (file := source.seekable()).seek(-len(parquet.MAGIC), os.SEEK_END)
        return "parquet" if file.read() == parquet.MAGIC else None
    return format_by_content(head)


def output_format(path: FilePath, format: str | None, option: str = "format") -> str:
    """`option` is what the caller calls `format`."""
    if format is None and (format := BY_SUFFIX.get(format_suffix(path))) not in WRITTEN:
        raise ValueError(
            f"pggpu writes no {format_suffix(path)} graphs: give {display_name(path)!r} another "
            f"suffix, or set {option} to one of {', '.join(WRITTEN)}"
        )
    return checks.one_of("format", format, WRITTEN)
