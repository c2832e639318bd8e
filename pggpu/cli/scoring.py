"""The flags and the output that the commands which write tables have in common."""

import argparse
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

import pggpu
from pggpu.cli import graph_input, graph_output
from pggpu.cli.output import print_json
from pggpu.graph.inputs import narrow_objects
from pggpu.io.results import table_format, write_object, write_table
from pggpu.io.streams import STANDARD_STREAM
from pggpu.similarities.measures import MEASURES
from pggpu.support import checks
from pggpu.support.arrays import Array


def add_measure(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--measure",
        choices=MEASURES,
        default=default,
        metavar="NAME",
        help=f"{', '.join(MEASURES)} (default: {default})",
    )


def add_top(parser: Any) -> None:
    parser.add_argument("--top", type=int, metavar="K", help="only the K highest, highest first")


def add_arguments(parser: argparse.ArgumentParser, *, seeded: bool = True) -> None:
    if seeded:
        parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    add_output(parser)
    graph_input.add_arguments(parser)


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        type=_table_path,
        metavar="FILE",
        help="a .csv, .tsv, .json, .parquet or .xlsx file (default: CSV on standard output)",
    )
    graph_output.add_guard(parser)


def _table_path(path: str) -> str:
    """Refuse a suffix before the long work."""
    try:
        table_format(path)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return path


def options(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return the flags that a function takes under the same names, and `progress`."""
    return {name: vars(args)[name] for name in (*names, "progress")}


def with_bounds(title: str, result: Any) -> dict[str, Array]:
    """Name the columns of an array, or of a tuple of values and their bounds."""
    if not isinstance(result, tuple):
        return {title: result}
    return dict(zip((title, "low", "high"), result, strict=True))


def numbered(title: str, table: Array) -> dict[str, Array]:
    return {f"{title}_{i}": column for i, column in enumerate(pggpu.to_numpy(table).T)}


def ends(pairs: Array) -> dict[str, Array]:
    columns = list(pggpu.to_numpy(pairs).T)
    if len(pairs) and type(columns[0][0]) is not type(columns[1][0]):  # integers beside strings
        columns = [narrow_objects(column, "labels") for column in columns]
    return dict(zip(("source", "target"), columns, strict=True))


def report(args: argparse.Namespace, columns: dict[str, Array], **facts: Any) -> None:
    """Write the table. JSON holds the `facts`, and the columns too unless they went to a file."""
    table = {name: pggpu.to_numpy(column) for name, column in columns.items()}
    facts["rows"] = len(next(iter(table.values())))
    if args.json and args.output == STANDARD_STREAM:
        write_object(sys.stdout.buffer, facts | table)
        return
    write_table([table], args.output, args.guard)
    if args.json:
        print_json(facts | {"output": args.output})


def report_groups(
    args: argparse.Namespace,
    vertices: Array,
    title: str,
    groups: Array,
    plural: str = "",
    **facts: Any,
) -> None:
    """The groups are numbered 0, 1, ..."""
    facts[plural or f"{title}s"] = int(pggpu.to_numpy(groups).max(initial=-1)) + 1
    report(args, {"vertex": vertices, title: groups}, **facts)


def report_counts(args: argparse.Namespace, kind: str, counts: dict[Any, int], title: str) -> None:
    """Write a row for each kind. Parquet has no integer for a huge count, so it gets the digits."""
    column = np.array(list(counts.values()), object)
    if column.max(initial=0) < 2**63:
        column = column.astype(np.int64)
    elif table_format(args.output) == "parquet":
        column = np.array(list(map(str, column)), object)
    report(args, {kind: np.array(list(counts)), title: column})


def report_in_parts(
    args: argparse.Namespace,
    parts: Iterable[dict[str, Array]],
    facts: Callable[[], dict[str, Any]] = dict,
) -> None:
    """Write a table that is never held whole. The `facts` are asked for at its end."""
    if args.json and args.output == STANDARD_STREAM:
        raise ValueError("a streamed table cannot be JSON: leave out --json, or set -o")
    rows = 0

    def on_host(columns: dict[str, Array]) -> dict[str, np.ndarray]:
        nonlocal rows
        rows += len(next(iter(columns.values())))
        return {name: pggpu.to_numpy(column) for name, column in columns.items()}

    write_table(map(on_host, parts), args.output, args.guard)
    if args.json:
        print_json(facts() | {"rows": rows, "output": args.output})


def report_by_vertex(args: argparse.Namespace, g: pggpu.Graph, columns: dict[str, Array]) -> None:
    report_by_label(args, g.vertices, columns)


def report_by_label(args: argparse.Namespace, labels: Array, columns: dict[str, Array]) -> None:
    """Write a row for each vertex, or for the `--top` ones by the first column."""
    columns = {name: pggpu.to_numpy(values) for name, values in columns.items()}
    rows: Any = slice(None)
    if args.top is not None:
        first = next(iter(columns.values()))
        rows = np.argsort(-first, kind="stable")[: checks.integer("--top", args.top, 0)]
    columns = {"vertex": pggpu.to_numpy(labels)} | columns
    report(args, {name: values[rows] for name, values in columns.items()})
