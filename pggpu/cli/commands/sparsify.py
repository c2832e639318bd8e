"""Write a reweighted subgraph with nearly the same Laplacian."""

import argparse
from typing import Any

import pggpu
from pggpu.cli import cluster_input, graph_input, graph_output, scoring
from pggpu.spectral.scores import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--epsilon", type=float, help="the error to stay within (default: 0.5)")
    size.add_argument("--num-edges", type=int, metavar="M", help="the number of edges to keep")
    parser.add_argument("--gamma", type=float, default=0.0, help="a ridge (default: 0)")
    parser.add_argument(
        "--method", choices=METHODS, default="resistance", help="(default: resistance)"
    )
    parser.add_argument(
        "--match-degrees",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="keep the weighted degrees as they were",
    )
    parser.add_argument("--measure", action="store_true", help="also report the error achieved")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--stream", action="store_true", help="read the edges once, in bounded memory"
    )
    cluster_input.add_arguments(where)
    graph_output.add_arguments(parser)
    graph_input.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    graph_output.check(args, reports=args.measure)
    if args.stream or args.scheduler:
        graph_output.write(args, _without_holding_the_graph(args))
        return
    g = graph_input.read_undirected(args, use_weights=True)
    names = ("epsilon", "num_edges", "gamma", "method", "match_degrees", "seed")
    h = pggpu.sparsify(g, **scoring.options(args, *names))
    facts: dict[str, Any] = {"edges_before": g.num_edges}
    if args.measure:
        facts["epsilon"] = pggpu.spectral_error(g, h, args.gamma, progress=args.progress)
    graph_output.write(args, h, **facts)


def _without_holding_the_graph(args: argparse.Namespace) -> pggpu.Graph:
    graph_input.refuse_directions(args)
    if args.method != "resistance" or args.measure or not args.match_degrees:
        raise ValueError("--method, --measure and --no-match-degrees need the graph in memory")
    options = scoring.options(args, "epsilon", "num_edges", "gamma", "seed", "device")
    if args.stream:
        return pggpu.sparsify_stream(args.graph, **options, **graph_input.reading(args))
    with cluster_input.connected(args) as reading:
        return pggpu.distributed.sparsify(args.graph, **options | reading)
