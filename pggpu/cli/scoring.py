"""The flags and the output that the commands which write tables have in common."""

import argparse
import warnings
from typing import Any

import numpy as np

import pggpu
from pggpu import checks
from pggpu.backends import Array
from pggpu.cli import graph_input
from pggpu.cli.output import complain, print_json
from pggpu.inputs import narrow_objects
from pggpu.io.graph_files import read_edges
from pggpu.io.names import VertexNames
from pggpu.io.options import ReadOptions
from pggpu.io.results import write_table
from pggpu.io.streams import STANDARD_STREAM
from pggpu.io.text import quote
from pggpu.mining.measures import MEASURES
from pggpu.sketches.kinds import KINDS


def add_measure(parser: argparse.ArgumentParser, default: str) -> None:
    parser.add_argument(
        "--measure",
        choices=MEASURES,
        default=default,
        metavar="NAME",
        help=f"{', '.join(MEASURES)} (default: {default})",
    )
    kinds = ("auto", *KINDS)
    parser.add_argument(
        "--sketch", choices=kinds, metavar="KIND", help=f"estimate by sketch: {', '.join(kinds)}"
    )
    parser.add_argument(
        "--budget", type=float, default=0.25, help="the sketch's share of memory (default: 0.25)"
    )


def add_top(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--top", type=int, metavar="K", help="only the K highest, highest first")


def add_arguments(parser: argparse.ArgumentParser, *, seeded: bool = True) -> None:
    if seeded:
        parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    parser.add_argument(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="FILE",
        help="a .csv, .tsv or .parquet file (default: CSV on standard output)",
    )
    graph_input.add_arguments(parser)


def options(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Return the flags that a function takes under the same names, and `progress`."""
    return {name: vars(args)[name] for name in (*names, "progress")}


def source(args: argparse.Namespace, g: pggpu.Graph) -> pggpu.Graph | pggpu.Sketch:
    if args.sketch is None:
        return g
    return pggpu.sketch(g, args.sketch, budget=args.budget, seed=args.seed, progress=args.progress)


def as_labels_of(g: pggpu.Graph, labels: list[Any], origin: str) -> np.ndarray:
    """Check labels read from text, and give them the graph's type: 7 may be a number or a name."""
    vertices = pggpu.to_numpy(g.vertices).tolist()
    names, found = VertexNames(vertices), []
    for label in labels:
        if (position := names.find(str(label))) is None:
            raise ValueError(f"{origin}: {names.refusal(label)}")
        found.append(vertices[position])
    return narrow_objects(np.array(found, object), origin)


def read_pairs(path: str, g: pggpu.Graph) -> np.ndarray:
    with warnings.catch_warnings():
        # The graph's own labels settle these doubts, below.
        warnings.filterwarnings("ignore", ".* (occur nowhere else|labels are read as text)")
        edges = read_edges(path, None, ReadOptions(weights=False), directed=True)
    pairs = np.stack([edges.sources, edges.targets], axis=1)
    if edges.labels is None:
        labels, pairs = np.unique(pairs, return_inverse=True)
    else:
        labels = edges.labels
    pairs = pairs.reshape(-1, 2)
    first = labels[pairs[0]].tolist() if len(pairs) > 1 else []
    if first and isinstance(first[0], str) and not _names_a_vertex(g, first):
        shown = quote(" ".join(first))
        complain("warning", f"{path}: {shown} names no vertex, and is read as a header")
        used, pairs = np.unique(pairs[1:], return_inverse=True)
        labels = labels[used]
    return as_labels_of(g, labels.tolist(), path)[pairs.reshape(-1, 2)]


def _names_a_vertex(g: pggpu.Graph, cells: list[str]) -> bool:
    names = VertexNames(pggpu.to_numpy(g.vertices).tolist())
    return any(names.find(cell) is not None for cell in cells)


def with_bounds(title: str, result: Any) -> dict[str, Array]:
    """Name the columns of an array, or of a tuple of values and their bounds."""
    if not isinstance(result, tuple):
        return {title: result}
    return dict(zip((title, "low", "high"), result, strict=True))


def ends(pairs: Array) -> dict[str, Array]:
    return dict(zip(("source", "target"), pggpu.to_numpy(pairs).T, strict=True))


def report(args: argparse.Namespace, columns: dict[str, Array], **facts: Any) -> None:
    """Write the table. JSON holds the `facts`, and the columns too unless they went to a file."""
    table = {name: pggpu.to_numpy(column) for name, column in columns.items()}
    facts["rows"] = len(next(iter(table.values())))
    if args.json and args.output == STANDARD_STREAM:
        print_json(facts | {name: column.tolist() for name, column in table.items()})
        return
    write_table(table, args.output)
    if args.json:
        print_json(facts | {"output": args.output})


def report_by_vertex(args: argparse.Namespace, g: pggpu.Graph, columns: dict[str, Array]) -> None:
    """Write a row for each vertex, or for the `--top` ones by the first column."""
    columns = {name: pggpu.to_numpy(values) for name, values in columns.items()}
    rows: Any = slice(None)
    if args.top is not None:
        first = next(iter(columns.values()))
        rows = np.argsort(-first, kind="stable")[: checks.integer("--top", args.top, 0)]
    columns = {"vertex": pggpu.to_numpy(g.vertices)} | columns
    report(args, {name: values[rows] for name, values in columns.items()})
