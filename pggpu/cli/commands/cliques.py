"""Count cliques of k vertices exactly, or estimate those of four."""

import argparse

import pggpu
from pggpu.cli import counting, graph_input
from pggpu.patterns.clique_estimates import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-k", "--k", type=int, default=4, help="vertices in a clique (default: 4)")
    counting.add_arguments(parser, METHODS)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args)
    counting.report(args, "cliques", g, pggpu.estimate_cliques(g, args.k, **counting.options(args)))
