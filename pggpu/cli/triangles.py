"""Count triangles, exactly or with an estimate and its interval."""

import argparse
import dataclasses

import pggpu
from pggpu.cli import graph_input
from pggpu.cli.output import print_json
from pggpu.mining.triangle_estimates import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=METHODS,
        metavar="NAME",
        help=f"{', '.join(METHODS)} (default: exact, or auto if --error is given)",
    )
    parser.add_argument("--error", type=float, help="wanted relative error (default: 0.01)")
    parser.add_argument(
        "--budget", type=float, default=0.25, help="share of the graph's memory (default: 0.25)"
    )
    parser.add_argument("--confidence", type=float, default=0.95, help="(default: 0.95)")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    graph_input.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args)
    estimate = pggpu.estimate_triangles(
        g,
        args.method or ("exact" if args.error is None else "auto"),
        error=0.01 if args.error is None else args.error,
        budget=args.budget,
        confidence=args.confidence,
        seed=args.seed,
        progress=args.progress,
    )
    if args.json:
        size = {"vertices": g.num_vertices, "edges": g.num_edges, "device": g.device}
        print_json({"triangles": estimate.value, **dataclasses.asdict(estimate), **size})
    else:
        print(f"{estimate.value:,}" if estimate.exact else estimate)
