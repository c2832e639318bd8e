"""Find the effective resistance of every edge, or of given pairs."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring, vertex_input
from pggpu.spectral.resistance import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pairs", metavar="FILE", help="an edge list of the pairs to measure")
    parser.add_argument("--gamma", type=float, default=0.0, help="a ridge (default: 0)")
    parser.add_argument("--method", choices=METHODS, default="auto", help="(default: auto)")
    parser.add_argument(
        "--error", type=float, default=0.1, help="projection's relative error (default: 0.1)"
    )
    parser.add_argument("--confidence", type=float, default=0.99, help="(default: 0.99)")
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args, use_weights=True)
    pairs = None if args.pairs is None else vertex_input.read_pairs(args.pairs, g)
    options = scoring.options(args, "method", "error", "confidence", "seed")
    resistances = pggpu.effective_resistance(g, pairs, args.gamma, **options)
    ends = scoring.ends(g.edges() if pairs is None else pairs)
    scoring.report(args, ends | {"resistance": resistances})
