"""Cluster by Jarvis-Patrick: the components under the edges that score above a threshold."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threshold", type=float, required=True, help="the score to exceed")
    scoring.add_measure(parser, "common_neighbors")
    parser.add_argument(
        "--refine",
        action="store_true",
        help="score exactly the edges that a sketch leaves in doubt",
    )
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args)
    clusters = pggpu.jarvis_patrick(
        scoring.source(args, g),
        args.threshold,
        args.measure,
        refine=args.refine,
        progress=args.progress,
    )
    count = int(pggpu.to_numpy(clusters).max(initial=-1)) + 1
    scoring.report(args, {"vertex": g.vertices, "cluster": clusters}, clusters=count)
