"""Estimate how many vertices each one reaches, or compare the sets of given pairs."""

import argparse
from functools import partial
from typing import Any

import pggpu
from pggpu.cli import cluster_input, graph_input, scoring, vertex_input
from pggpu.distances.reachable_sets import KINDS
from pggpu.support.checks import as_listed


def configure(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--pairs", metavar="FILE", help="report may_reach and jaccard for these pairs")
    job.add_argument("--groups", action="store_true", help="report each vertex's group and hub")
    parser.add_argument("-k", "--k", type=int, default=64, help="the sketch's size (default: 64)")
    parser.add_argument(
        "--kind",
        type=partial(as_listed, KINDS),
        choices=KINDS,
        help="(default: bottom_k; on a cluster, k_mins)",
    )
    parser.add_argument("--confidence", type=float, default=0.95, help="(default: 0.95)")
    parser.add_argument("--save", metavar="FILE", help="also save the sketch, for pggpu.load")
    cluster_input.add_arguments(parser)
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    options = scoring.options(args, "k", "seed")
    if args.scheduler:
        if args.groups or args.save or args.kind == "bottom_k":
            raise ValueError("--groups, --save and --kind bottom_k need the graph in memory")
        with cluster_input.spread(args, weights=False) as edges:
            _report(args, edges, pggpu.distributed.reachability_sketch(edges, **options))
        return
    g = graph_input.read(args, use_weights=False)
    sketch = pggpu.reachability_sketch(g, kind=args.kind or "bottom_k", **options)
    if args.save:
        pggpu.save(sketch, args.save)
    _report(args, g, sketch)


def _report(args: argparse.Namespace, g: Any, sketch: pggpu.ReachabilitySketch) -> None:
    pairs = None if args.pairs is None else vertex_input.read_pairs(args.pairs, g)
    if pairs is not None:
        scores = {"may_reach": sketch.may_reach(pairs), "jaccard": sketch.jaccard(pairs)}
        scoring.report(args, scoring.ends(pairs) | scores)
    elif args.groups:
        groups, hubs, _ = map(pggpu.to_numpy, sketch.groups())
        columns = {"vertex": g.vertices, "group": groups, "hub": hubs[groups]}
        scoring.report(args, columns, groups=len(hubs))
    else:
        sizes = sketch.sizes(intervals=True, confidence=args.confidence)
        scoring.report(args, {"vertex": g.vertices} | scoring.with_bounds("reached", sizes))
