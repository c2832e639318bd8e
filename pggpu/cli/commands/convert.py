"""Write a graph in another format."""

import argparse

from pggpu.cli import graph_input, graph_output
from pggpu.cli.output import print_json
from pggpu.io.streams import STANDARD_STREAM


def configure(parser: argparse.ArgumentParser) -> None:
    graph_input.add_arguments(parser)
    parser.add_argument(
        "output", help="the file to write, such as edges.csv.gz, or - for standard output"
    )
    graph_output.add_format(parser)


def run(args: argparse.Namespace) -> None:
    if args.json and args.output == STANDARD_STREAM:
        raise ValueError("--json and the graph cannot both go to standard output")
    graph_output.check(args)
    g = graph_input.read(args)
    graph_output.store(args, g)
    if args.json:
        print_json({"output": args.output, "vertices": g.num_vertices, "edges": g.num_edges})
