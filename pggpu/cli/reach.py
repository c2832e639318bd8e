"""Estimate how many vertices each one reaches, or compare the sets of given pairs."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.distances.reachable_sets import KINDS


def configure(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--pairs", metavar="FILE", help="report may_reach and jaccard for these pairs")
    job.add_argument("--groups", action="store_true", help="report each vertex's group and hub")
    parser.add_argument("-k", "--k", type=int, default=64, help="the sketch's size (default: 64)")
    parser.add_argument("--kind", choices=KINDS, default="bottom_k", help="(default: bottom_k)")
    parser.add_argument("--confidence", type=float, default=0.95, help="(default: 0.95)")
    parser.add_argument("--save", metavar="FILE", help="also save the sketch, for pggpu.load")
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read(args, use_weights=False)
    pairs = None if args.pairs is None else scoring.read_pairs(args.pairs, g)
    sketch = pggpu.reachability_sketch(g, **scoring.options(args, "k", "kind", "seed"))
    if args.save:
        pggpu.save(sketch, args.save)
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
