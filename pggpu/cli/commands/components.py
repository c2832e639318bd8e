"""Number the components. Directions are ignored, unless they are to be strong."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring


def configure(parser: argparse.ArgumentParser) -> None:
    graph_input.add_strong(parser)
    scoring.add_arguments(parser, seeded=False)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_for_strong(args, use_weights=False)
    scoring.report_groups(
        args, g.vertices, "component", pggpu.connected_components(g, strong=args.strong)
    )
