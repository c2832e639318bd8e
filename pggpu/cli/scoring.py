"""The flags and the output that the commands which score pairs have in common."""

import argparse
from typing import Any

import numpy as np

import pggpu
from pggpu.backends import Array
from pggpu.cli import graph_input
from pggpu.cli.output import print_json
from pggpu.inputs import narrow_objects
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


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    parser.add_argument(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="FILE",
        help="a .csv, .tsv or .parquet file (default: CSV on standard output)",
    )
    graph_input.add_arguments(parser)


def source(args: argparse.Namespace, g: pggpu.Graph) -> pggpu.Graph | pggpu.Sketch:
    if args.sketch is None:
        return g
    return pggpu.sketch(g, args.sketch, budget=args.budget, seed=args.seed, progress=args.progress)


def as_labels_of(g: pggpu.Graph, labels: list[Any], origin: str) -> np.ndarray:
    """Check labels read from text, and give them the graph's type: 7 may be a number or a name."""
    known = {str(label): label for label in pggpu.to_numpy(g.vertices).tolist()}
    for label in labels:
        if str(label) not in known:
            raise ValueError(f"{origin}: {quote(label)} is not a vertex of the graph")
    return narrow_objects(np.array([known[str(label)] for label in labels], object), origin)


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
