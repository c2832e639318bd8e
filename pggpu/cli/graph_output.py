"""The flags of the commands that make a graph, and writing it."""

import argparse
from typing import Any

import pggpu
from pggpu.cli.output import print_facts
from pggpu.io.formats.choosing import WRITTEN, output_format
from pggpu.io.streams import STANDARD_STREAM, format_suffix, is_compressed


def add_arguments(parser: argparse.ArgumentParser, draws: bool = False) -> None:
    parser.add_argument(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="FILE",
        help=f"the graph file to write{', or an .html page to draw it on' * draws} "
        "(default: an edge list on standard output)",
    )
    add_format(parser, draws)


def add_format(parser: argparse.ArgumentParser, draws: bool = False) -> None:
    formats = (*WRITTEN, "html") if draws else WRITTEN
    parser.add_argument(
        "--to", choices=formats, metavar="FORMAT", help="the output's format (default: by suffix)"
    )
    add_mappable(parser)
    add_guard(parser)


def add_mappable(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--mappable",
        action="store_true",
        help="write a .pggpu file that commands open without copying it",
    )


def add_guard(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-guard",
        dest="guard",
        action="store_false",
        help="put no apostrophe before labels, such as @ann, that a spreadsheet would run",
    )


def is_page(args: argparse.Namespace) -> bool:
    return args.to == "html" if args.to else format_suffix(args.output) in (".html", ".htm")


def check(args: argparse.Namespace, reports: bool = False, draws: bool = False) -> None:
    """Refuse before the long work what would fail after it."""
    if args.output == STANDARD_STREAM and (args.json or reports):
        raise ValueError("a report and the graph cannot both go to standard output: set -o")
    format = "html" if draws and is_page(args) else output_format(args.output, args.to, "--to")
    is_plain = args.output != STANDARD_STREAM and not is_compressed(args.output)
    if args.mappable and not (format == "pggpu" and is_plain):
        raise ValueError(
            "--mappable writes an uncompressed .pggpu file: give the output that suffix"
        )


def store(args: argparse.Namespace, g: pggpu.Graph) -> None:
    if args.mappable:
        pggpu.save(g, args.output, mappable=True)
    else:
        pggpu.write_graph(
            g, args.output, args.to, guard_formulas=args.guard, progress=args.progress
        )


def write(args: argparse.Namespace, g: pggpu.Graph, **facts: Any) -> None:
    store(args, g)
    report(args, g, **facts)


def report(args: argparse.Namespace, g: pggpu.Graph, **facts: Any) -> None:
    if args.output != STANDARD_STREAM:
        sizes = {"output": args.output, "vertices": g.num_vertices, "edges": g.num_edges}
        print_facts(sizes | facts, args.json)
