"""Rank the vertices by PageRank."""

import argparse
from collections.abc import Callable
from typing import Any

import pggpu
from pggpu.cli import cluster_input, graph_input, scoring, vertex_input


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--alpha", type=float, default=0.85, help="the damping (default: 0.85)")
    parser.add_argument(
        "--vertex", action="append", metavar="LABEL", help="restart only here; may be repeated"
    )
    parser.add_argument("--tol", type=float, default=1e-8, help="(default: 1e-8)")
    cluster_input.add_arguments(parser)
    scoring.add_top(parser)
    scoring.add_arguments(parser, seeded=False)


def run(args: argparse.Namespace) -> None:
    if args.scheduler:
        with cluster_input.spread(args) as edges:
            _rank(args, edges, pggpu.distributed.pagerank)
    else:
        _rank(args, graph_input.read(args), pggpu.pagerank)


def _rank(args: argparse.Namespace, g: Any, pagerank: Callable[..., Any]) -> None:
    restart = None
    if args.vertex:
        restart = dict.fromkeys(vertex_input.read_vertices(args.vertex, g).tolist(), 1.0)
    ranks = pagerank(g, personalization=restart, **scoring.options(args, "alpha", "tol"))
    scoring.report_by_vertex(args, g, {"pagerank": ranks})
