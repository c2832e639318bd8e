"""Find all pairs that reach a threshold, the groups that they form, or each vertex's best k."""

import argparse

import pggpu
from pggpu.cli import scoring, sketch_input, vertex_input

_K = 10


def configure(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--threshold", type=float, help="list all pairs that score at least this")
    job.add_argument(
        "-k", "--k", type=int, help=f"the most similar for each vertex (default: {_K})"
    )
    parser.add_argument(
        "--groups", action="store_true", help="give each vertex's group, and no pairs"
    )
    parser.add_argument("--recall", type=float, default=0.95, help="of a sketch (default: 0.95)")
    vertex_input.add_vertex(parser)
    scoring.add_measure(parser, "jaccard")
    sketch_input.add_comparing(parser)
    sketch_input.add_arguments(parser)
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.groups and args.threshold is None:
        raise ValueError("--groups needs a --threshold")
    if args.vertex and args.threshold is not None:
        raise ValueError("--vertex goes with -k, and not with --threshold")
    source, options = (
        sketch_input.read_compared(args),
        scoring.options(args, "measure", "weighted", "direction"),
    )
    if args.groups:
        groups = pggpu.similar_groups(source, args.threshold, recall=args.recall, **options)
        scoring.report_groups(args, vertex_input.vertices_of(source), "group", groups)
        return
    if args.threshold is None:
        vertices = args.vertex and vertex_input.read_vertices(args.vertex, source)
        pairs, scores = pggpu.most_similar(
            source, _K if args.k is None else args.k, vertices, **options
        )
    else:
        pairs, scores = pggpu.similar_pairs(source, args.threshold, recall=args.recall, **options)
    scoring.report(args, scoring.ends(pairs) | {args.measure: scores})
