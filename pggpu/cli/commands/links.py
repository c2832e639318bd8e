"""Predict each vertex's likeliest new neighbours, or evaluate a measure on held-out edges."""

import argparse
import dataclasses

import pggpu
from pggpu.cli import graph_input, scoring, sketch_input, vertex_input
from pggpu.cli.output import print_facts
from pggpu.io.streams import STANDARD_STREAM


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-k", "--k", type=int, default=10, help="links a vertex, or the k of hits@k (default: 10)"
    )
    job = parser.add_mutually_exclusive_group()
    vertex_input.add_vertex(job)
    job.add_argument(
        "--evaluate",
        action="store_true",
        help="report AUC and hits@k instead; with two sides, recall and NDCG of recommend too",
    )
    graph_input.add_bipartite(parser)
    parser.add_argument(
        "--holdout", type=float, default=0.1, help="share of edges to hold out (default: 0.1)"
    )
    scoring.add_measure(parser, "adamic_adar")
    sketch_input.add_arguments(parser, sized=False)
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.evaluate and args.output != STANDARD_STREAM:
        raise ValueError("--evaluate prints its result, and writes no file")
    if args.evaluate:
        graph_input.refuse_directions(args)
        g = graph_input.read_sets(args)
        options = scoring.options(args, "holdout", "k", "sketch", "budget", "seed")
        result = pggpu.evaluate_links(g, args.measure, **options)
        facts = dataclasses.asdict(result).items()
        print_facts({name: value for name, value in facts if value is not None}, args.json)
        return
    if args.bipartite:
        raise ValueError("--bipartite goes with --evaluate: pggpu recommend predicts such links")
    source = sketch_input.read(args)
    vertices = args.vertex and vertex_input.read_vertices(args.vertex, source)
    pairs, scores = pggpu.predict_links(
        source, args.k, vertices, args.measure, progress=args.progress
    )
    scoring.report(args, scoring.ends(pairs) | {args.measure: scores})
