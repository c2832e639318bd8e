"""Find each vertex's core number, or each edge's truss number."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring


def configure(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--truss", action="store_true", help="give the edges' truss numbers instead")
    scoring.add_top(job)
    scoring.add_arguments(parser, seeded=False)


def run(args: argparse.Namespace) -> None:
    if args.truss:
        g = graph_input.read_undirected(args)
        scoring.report(
            args,
            scoring.ends(g.edges()) | {"truss": pggpu.truss_numbers(g, progress=args.progress)},
        )
    else:
        g = graph_input.read(args, use_weights=False)
        scoring.report_by_vertex(args, g, {"core": pggpu.core_numbers(g, progress=args.progress)})
