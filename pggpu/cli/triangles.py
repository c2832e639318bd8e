"""Count triangles, exactly or with an estimate and its interval."""

import argparse

import pggpu
from pggpu.cli import counting, graph_input
from pggpu.cli.output import complain
from pggpu.mining.triangle_estimates import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    counting.add_arguments(parser, METHODS)


def run(args: argparse.Namespace) -> None:
    if args.error is not None and args.method in ("doulion", "colorful"):
        complain("warning", f"--budget, not --error, sets the accuracy of {args.method}")
    g = graph_input.read_undirected(args)
    counting.report(args, "triangles", g, pggpu.estimate_triangles(g, **counting.options(args)))
