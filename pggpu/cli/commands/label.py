"""Give every vertex a class, from the classes of a few."""

import argparse

import numpy as np

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.io.vertex_tables import read_classes
from pggpu.learn.propagation import METHODS


def configure(parser: argparse.ArgumentParser) -> None:
    scoring.add_arguments(parser)
    parser.add_argument(
        "labels", help="a table of vertices and their classes; an empty one is unknown"
    )
    parser.add_argument(
        "--column", metavar="TITLE", help="the classes' column, if there are several"
    )
    parser.add_argument("--method", choices=METHODS, default="auto", help="(default: auto)")
    parser.add_argument("--fit", type=float, default=1.0, help="the labels' weight (default: 1)")
    parser.add_argument("--gamma", type=float, default=0.0, help="a label's fading (default: 0)")
    parser.add_argument("-k", "--k", type=int, default=32, help="eigenvectors (default: 32)")
    parser.add_argument("--tol", type=float, default=1e-6, help="(default: 1e-6)")
    parser.add_argument("--num-edges", type=int, metavar="M", help="work on a sparsifier this size")


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args, use_weights=True)
    names, y = read_classes(args.labels, pggpu.to_numpy(g.vertices).tolist(), args.column)
    options = scoring.options(args, "method", "fit", "gamma", "k", "num_edges", "tol", "seed")
    result = pggpu.propagate_labels(g, y, **options)
    labels, probabilities, reached, _ = map(pggpu.to_numpy, result)
    columns = {
        "vertex": g.vertices,
        "class": np.array([*names, ""], object)[labels],
        "probability": probabilities.max(axis=1),
        "reached": reached,
    }
    scoring.report(
        args, columns, classes=len(names), unreached=int((~reached).sum()), method=result.method
    )
