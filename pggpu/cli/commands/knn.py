"""Write the graph that joins each point to its nearest others."""

import argparse

import pggpu
from pggpu.cli import graph_input, graph_output, scoring
from pggpu.graph.edgelist import renamed
from pggpu.io.features import read_features
from pggpu.learn.neighbors import METHODS, METRICS
from pggpu.learn.point_graphs import SYMMETRIES, WEIGHTS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("points", help="a .npy array, or a table with a row for each point")
    parser.add_argument(
        "--columns",
        type=graph_input.columns,
        metavar="X,Y,...",
        help="the table's coordinates, by name or number from 0",
    )
    parser.add_argument(
        "--labels",
        type=graph_input.column,
        metavar="COLUMN",
        help="the table's column that labels the points",
    )
    size = parser.add_mutually_exclusive_group()
    size.add_argument("-k", "--k", type=int, default=10, help="neighbours a point (default: 10)")
    size.add_argument("--radius", type=float, help="join all points within this distance instead")
    for flag, choices in {
        "metric": METRICS,
        "weights": WEIGHTS,
        "symmetry": SYMMETRIES,
        "method": METHODS,
    }.items():
        default = choices[0]
        parser.add_argument(
            f"--{flag}", choices=choices, default=default, help=f"(default: {default})"
        )
    parser.add_argument("--sigma", type=float, help="the width of Gaussian weights")
    parser.add_argument("--recall", type=float, default=0.95, help="if approximate (default: 0.95)")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    graph_output.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    graph_output.check(args)
    points, names = read_features(args.points, args.columns, args.labels)
    options = scoring.options(args, "metric", "weights", "sigma", "method", "device")
    if args.radius is None:
        g = pggpu.knn_graph(
            points, **options | scoring.options(args, "k", "symmetry", "recall", "seed")
        )
    else:
        g = pggpu.radius_graph(points, args.radius, **options)
    if names is not None:
        with g.backend.activate():
            g = pggpu.Graph.build(renamed(g.edge_list(), names, "names"), g.directed)
    graph_output.write(args, g)
