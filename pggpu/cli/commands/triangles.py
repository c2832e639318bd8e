"""Count triangles, exactly or with an estimate and its interval."""

import argparse

import pggpu
from pggpu.cli import cluster_input, counting, graph_input, scoring, tiling
from pggpu.cli.output import complain
from pggpu.graph.resident import worked_on
from pggpu.patterns.triangle_estimates import METHODS
from pggpu.support.estimate import Goal


def configure(parser: argparse.ArgumentParser) -> None:
    counting.add_arguments(parser, METHODS)
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--stream", action="store_true", help="read the edges once, in bounded memory"
    )
    cluster_input.add_arguments(where)
    parser.add_argument(
        "--max-edges",
        type=int,
        metavar="M",
        help="the most that a stream keeps (default: 10 million)",
    )
    parser.add_argument(
        "--share", type=float, help="on a cluster, estimate from this share of the tasks"
    )


def run(args: argparse.Namespace) -> None:
    if args.max_edges is not None and not args.stream:
        raise ValueError("--max-edges needs --stream")
    if args.scheduler:
        _run_on_cluster(args)
        return
    if args.share is not None:
        raise ValueError("--share needs --scheduler")
    if args.stream:
        _run_in_one_pass(args)
        return
    if args.error is not None and args.method in ("doulion", "colorful"):
        complain("warning", f"--budget, not --error, sets the accuracy of {args.method}")
    is_exact = counting.options(args)["method"] == "exact"
    counted = tiling.whole_or_in_tiles(args, _counted) if is_exact else _counted(args)
    counting.report(args, "triangles", *counted)


def _counted(args: argparse.Namespace) -> tuple[pggpu.Graph, pggpu.Estimate]:
    g = graph_input.read_undirected(args)
    return g, pggpu.estimate_triangles(worked_on(g, args.tiles), **counting.options(args))


def _run_in_one_pass(args: argparse.Namespace) -> None:
    if args.error is not None or args.method is not None:
        raise ValueError("a stream has no --method or --error: --max-edges sets its accuracy")
    graph_input.refuse_directions(args)
    options = scoring.options(args, "confidence", "seed", "device") | graph_input.streaming(args)
    if args.max_edges is not None:
        options["max_edges"] = args.max_edges
    counting.report(args, "triangles", None, pggpu.estimate_triangles_stream(args.graph, **options))


def _run_on_cluster(args: argparse.Namespace) -> None:
    if args.error is not None or args.method not in (None, "exact"):
        raise ValueError("a cluster has no --method or --error: estimate with --share")
    graph_input.refuse_directions(args)
    with cluster_input.spread(args, weights=False, seed=args.seed) as edges:
        if args.share is None:
            count = pggpu.distributed.count_triangles(edges, progress=args.progress)
            estimate = Goal(0.5, args.confidence).exact(count, "colors")
        else:
            options = scoring.options(args, "share", "confidence", "seed")
            estimate = pggpu.distributed.estimate_triangles(edges, **options)
    counting.report(args, "triangles", edges, estimate)
