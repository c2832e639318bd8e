"""Find the pairs of vertices with the most common neighbours."""

import argparse
import math
import sys

import numpy as np

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.similarities.diamonds import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", "--k", type=int, default=10, help="pairs to find (default: 10)")
    parser.add_argument("--method", choices=METHODS, default="auto", help="(default: auto)")
    parser.add_argument("--samples", type=int, help="diamonds to draw (default: as needed)")
    parser.add_argument("--candidates", type=int, help="sampled pairs to score exactly")
    graph_input.add_bipartite(parser)
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    graph_input.refuse_directions(args)
    g = graph_input.read_sets(args)
    top = pggpu.top_pairs(
        g, **scoring.options(args, "k", "method", "samples", "candidates", "seed")
    )
    needed = int(top.samples_needed) if math.isfinite(top.samples_needed) else None
    if top.method == "diamond" and needed and not args.json:
        print(f"drew {top.samples:,} diamonds; the bound asks for {needed:,}", file=sys.stderr)
    counts = {"common_neighbors": pggpu.to_numpy(top.scores).astype(np.int64)}
    facts = {"method": top.method, "samples": top.samples, "samples_needed": needed}
    scoring.report(args, scoring.ends(top.pairs) | counts, **facts)
