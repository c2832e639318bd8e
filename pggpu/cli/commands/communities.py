"""Find communities by the Leiden method. With --json, their number and modularity are given too."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--resolution", type=float, default=1.0, help="higher gives smaller ones (default: 1)"
    )
    parser.add_argument("--iterations", type=int, default=2, help="(default: 2)")
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args, use_weights=True)
    groups = pggpu.communities(g, **scoring.options(args, "resolution", "iterations", "seed"))
    has_weight = args.json and bool(pggpu.to_numpy(g.strengths).any())
    g = g.without_loops()  # one warning is enough
    quality = pggpu.modularity(g, groups, resolution=args.resolution) if has_weight else None
    scoring.report_groups(args, g.vertices, "community", groups, "communities", modularity=quality)
