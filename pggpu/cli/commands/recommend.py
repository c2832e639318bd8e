"""Recommend, to each user or first end in a table, items that are like those it has."""

import argparse
from typing import Any

import pggpu
from pggpu.cli import graph_input, scoring, vertex_input


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", "--k", type=int, default=10, help="for each vertex (default: 10)")
    vertex_input.add_vertex(parser)
    scoring.add_measure(parser, "cosine")
    parser.add_argument(
        "--neighbors", type=int, default=100, help="similar items that each counts (default: 100)"
    )
    parser.add_argument("--weighted", action="store_true", help="use the weights, such as ratings")
    parser.add_argument("--bipartite", action="store_true", help="(always so for this command)")
    scoring.add_arguments(parser, seeded=False)
    parser.set_defaults(bipartite=True)


def run(args: argparse.Namespace) -> None:
    b: Any = graph_input.read_sets(args, use_weights=args.weighted)
    vertices = args.vertex and vertex_input.read_vertices(args.vertex, b)
    options = scoring.options(args, "measure", "neighbors", "weighted")
    pairs, scores = pggpu.recommend(b, args.k, vertices, **options)
    scoring.report(args, scoring.ends(pairs) | {"score": scores})
