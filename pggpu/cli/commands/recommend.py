"""Recommend, to each user or first end in a table, items that are like those it has."""

import argparse
from typing import Any

import numpy as np

import pggpu
from pggpu.cli import graph_input, scoring, vertex_input
from pggpu.cli.output import complain
from pggpu.io.text.names import VertexNames


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", "--k", type=int, default=10, help="for each vertex (default: 10)")
    users = parser.add_mutually_exclusive_group()
    vertex_input.add_vertex(users)
    users.add_argument(
        "--queries", metavar="FILE", help="for the new users in this table, read as the first is"
    )
    parser.add_argument(
        "--among", metavar="FILE", help="only the items in the first column of this table"
    )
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
    if args.queries is not None:
        options["queries"] = _read_baskets(args, b)
    if args.among is not None:
        options["among"] = vertex_input.read_vertices([], b.transposed(), args.among)
    pairs, scores = pggpu.recommend(b, args.k, vertices, **options)
    scoring.report(args, scoring.ends(pairs) | {"score": scores})


def _read_baskets(args: argparse.Namespace, b: pggpu.Bipartite) -> pggpu.Bipartite:
    """Give the items the graph's own labels, since 7 may be a number in one file and a name in the
    other."""
    flags = argparse.Namespace(**vars(args) | {"graph": args.queries, "format": None})
    new: Any = graph_input.read_sets(flags, use_weights=args.weighted).to("cpu")
    items = pggpu.to_numpy(b.right)
    names = VertexNames(items.tolist())
    found = (names.find(str(item)) for item in new.right.tolist())
    places = np.array([-1 if place is None else place for place in found], np.int64)
    users, held = new.edge_ends()
    known = places[held] >= 0
    if len(known) and not known.any():
        complain("warning", f"{args.queries}: none of its items is in {args.graph}")
    weights = None if new.weights is None else new.weights[known]
    ends = new.left[users[known]], items[places[held[known]]]
    return pggpu.Bipartite.from_edges(*ends, weights, combine=args.combine, device=args.device)
