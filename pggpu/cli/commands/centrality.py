"""Find each vertex's harmonic, closeness or betweenness centrality."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.cli.commands import distances


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--measure",
        choices=("harmonic", "closeness", "betweenness"),
        default="harmonic",
        help="(default: harmonic)",
    )
    distances.add_method(parser)
    parser.add_argument(
        "--samples", type=int, metavar="N", help="estimate betweenness, with bounds, from N sources"
    )
    scoring.add_top(parser)
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.measure == "betweenness" and (args.method != "exact" or args.k is not None):
        raise ValueError("betweenness has no --method or -k: estimate it with --samples")
    if args.measure != "betweenness" and args.samples is not None:
        raise ValueError(f"--samples is for betweenness: estimate {args.measure} with --method")
    g = graph_input.read(args, use_weights=args.weighted)
    if args.measure == "betweenness":
        options = scoring.options(args, "samples", "weighted", "confidence", "seed")
        values = pggpu.betweenness_centrality(g, intervals=args.samples is not None, **options)
    else:
        measure = getattr(pggpu, f"{args.measure}_centrality")
        values = measure(g, **scoring.options(args, "method", "weighted", "k", "seed"))
    scoring.report_by_vertex(args, g, scoring.with_bounds(args.measure, values))
