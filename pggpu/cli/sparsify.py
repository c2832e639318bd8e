"""Write a reweighted subgraph with nearly the same Laplacian."""

import argparse
from typing import Any

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.cli.output import print_facts
from pggpu.io.graph_files import FORMATS, output_format
from pggpu.io.streams import STANDARD_STREAM
from pggpu.spectral.scores import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--epsilon", type=float, help="the error to stay within (default: 0.5)")
    size.add_argument("--num-edges", type=int, metavar="M", help="the number of edges to keep")
    parser.add_argument("--gamma", type=float, default=0.0, help="a ridge (default: 0)")
    parser.add_argument(
        "--method", choices=METHODS, default="resistance", help="(default: resistance)"
    )
    parser.add_argument(
        "--match-degrees",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="keep the weighted degrees as they were",
    )
    parser.add_argument("--measure", action="store_true", help="also report the error achieved")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    parser.add_argument(
        "-o",
        "--output",
        default=STANDARD_STREAM,
        metavar="FILE",
        help="the graph file to write (default: an edge list on standard output)",
    )
    parser.add_argument(
        "--to", choices=FORMATS, metavar="FORMAT", help="the output's format (default: by suffix)"
    )
    graph_input.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.output == STANDARD_STREAM and (args.json or args.measure):
        raise ValueError("a report and the graph cannot both go to standard output: set -o")
    format = output_format(args.output, args.to)  # before the long work, not after it
    g = graph_input.read_undirected(args, use_weights=True)
    names = ("epsilon", "num_edges", "gamma", "method", "match_degrees", "seed")
    h = pggpu.sparsify(g, **scoring.options(args, *names))
    pggpu.write_graph(h, args.output, format, progress=args.progress)
    if args.output != STANDARD_STREAM:
        facts: dict[str, Any] = {"output": args.output, "vertices": h.num_vertices}
        facts |= {"edges_before": g.num_edges, "edges": h.num_edges}
        if args.measure:
            facts["epsilon"] = pggpu.spectral_error(g, h, args.gamma, progress=args.progress)
        print_facts(facts, args.json)
