"""Count the connected shapes of three or four vertices, or with --directed the 16 triads."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring


def configure(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group()
    job.add_argument(
        "--size",
        type=int,
        choices=(3, 4),
        help="vertices in a shape (default: 4, or 3 with --directed)",
    )
    job.add_argument(
        "--orbits", action="store_true", help="give each vertex's 15 orbit counts instead"
    )
    scoring.add_arguments(parser, seeded=False)


def run(args: argparse.Namespace) -> None:
    graph_input.refuse_to_replace(args, "the counts")
    if args.directed and (args.orbits or args.size == 4):
        raise ValueError(
            "orbits and shapes of four vertices need an undirected graph: leave out --directed"
        )
    g = graph_input.read(args, use_weights=False)
    if args.orbits:
        orbits = pggpu.orbit_counts(g, progress=args.progress)
        scoring.report(args, {"vertex": g.vertices} | scoring.numbered("orbit", orbits))
    else:
        size = args.size or (3 if g.directed else 4)
        counts = pggpu.count_motifs(g, size, progress=args.progress)
        scoring.report_counts(args, "triad" if g.directed else "motif", counts, "count")
