"""Cluster by Jarvis-Patrick: the components under the edges that score above a threshold."""

import argparse

import pggpu
from pggpu.cli import scoring, sketch_input
from pggpu.similarities.neighborhoods import Neighborhoods


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--threshold", type=float, required=True, help="the score to exceed")
    scoring.add_measure(parser, "common_neighbors")
    sketch_input.add_arguments(parser)
    parser.add_argument(
        "--edges", metavar="FILE", help="stream these edges in place of the graph's"
    )
    parser.add_argument(
        "--refine",
        action="store_true",
        help="score exactly the edges that a sketch leaves in doubt",
    )
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    options = scoring.options(args, "refine")
    if args.stream or args.edges:
        path, reading = sketch_input.second_pass(args, args.edges, "--edges")
        options |= {"edges": path, **reading}
    if args.refine and args.stream:
        raise ValueError("--refine needs the graph in memory: leave out --stream")
    source = sketch_input.read(args)
    sets = Neighborhoods.of(source)
    if sets.sketch is None:
        sets.need_edges("clustering", "use similar --groups")
    elif "edges" not in options:
        sets.need_edges("clustering", "set --edges")
    clusters = pggpu.jarvis_patrick(source, args.threshold, args.measure, **options)
    scoring.report_groups(args, source.vertices, "cluster", clusters)
