"""Score every edge, or given pairs, by how alike the two neighbourhoods are."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring, vertex_input


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pairs", metavar="FILE", help="an edge list of the pairs to score")
    scoring.add_measure(parser, "jaccard")
    parser.add_argument("--intervals", action="store_true", help="add the columns low and high")
    parser.add_argument("--confidence", type=float, default=0.95, help="(default: 0.95)")
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args)
    pairs = None if args.pairs is None else vertex_input.read_pairs(args.pairs, g)
    result = pggpu.similarity(
        scoring.source(args, g),
        pairs,
        args.measure,
        intervals=args.intervals,
        confidence=args.confidence,
        progress=args.progress,
    )
    scores = scoring.with_bounds(args.measure, result)
    scoring.report(args, scoring.ends(g.edges() if pairs is None else pairs) | scores)
