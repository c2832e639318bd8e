"""Count triangles, exactly or with an estimate and its interval."""

import argparse

import pggpu
from pggpu.cli import cluster_input, counting, graph_input, scoring
from pggpu.cli.output import complain
from pggpu.mining.triangle_estimates import METHODS
from pggpu.support.estimate import Goal


def configure(parser: argparse.ArgumentParser) -> None:
    counting.add_arguments(parser, METHODS)
    cluster_input.add_arguments(parser)
    parser.add_argument(
        "--share", type=float, help="on a cluster, estimate from this share of the tasks"
    )


def run(args: argparse.Namespace) -> None:
    if args.scheduler:
        _run_on_cluster(args)
        return
    if args.share is not None:
        raise ValueError("--share needs --scheduler")
    if args.error is not None and args.method in ("doulion", "colorful"):
        complain("warning", f"--budget, not --error, sets the accuracy of {args.method}")
    g = graph_input.read_undirected(args)
    counting.report(args, "triangles", g, pggpu.estimate_triangles(g, **counting.options(args)))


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
