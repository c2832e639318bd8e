"""Count the pairs at each distance, or find the diameter or some vertices' distances."""

import argparse

import numpy as np

import pggpu
from pggpu.cli import graph_input, scoring, vertex_input
from pggpu.cli.output import print_facts
from pggpu.distances.formulas import interpolated_quantile
from pggpu.distances.measures import METHODS
from pggpu.io.streams import STANDARD_STREAM


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", choices=METHODS, default="exact", help="(default: exact)")
    parser.add_argument("-k", "--k", type=int, help="HyperBall's registers, or the sketch's size")
    parser.add_argument("--weighted", action="store_true", help="take the weights as lengths")
    parser.add_argument("--confidence", type=float, default=0.95, help="(default: 0.95)")


def _radii(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def configure(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group()
    job.add_argument("--diameter", action="store_true", help="report only the exact diameter")
    job.add_argument("--pairs", metavar="FILE", help="bound these pairs' distances, by sketch")
    job.add_argument("--radii", type=_radii, metavar="A,B,...", help="count pairs up to these")
    job.add_argument(
        "--vertex", action="append", metavar="LABEL", help="list distances from it; may be repeated"
    )
    parser.add_argument("--cutoff", type=float, metavar="D", help="with --vertex, go no farther")
    add_method(parser)
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.diameter and args.output != STANDARD_STREAM:
        raise ValueError("--diameter prints its result, and writes no file")
    if args.cutoff is not None and not args.vertex:
        raise ValueError(
            "--cutoff needs --vertex; to count the pairs within a distance, use --radii"
        )
    if args.vertex and args.method != "exact":
        raise ValueError("--vertex gives exact distances, and takes no --method")
    g = graph_input.read(args, use_weights=args.weighted)
    if args.diameter:
        print_facts({"diameter": pggpu.diameter(g, **scoring.options(args, "weighted"))}, args.json)
    elif args.pairs is not None:
        pairs, size = (
            vertex_input.read_pairs(args.pairs, g),
            {} if args.k is None else {"k": args.k},
        )
        sketch = pggpu.distance_sketch(g, **size, **scoring.options(args, "weighted", "seed"))
        scoring.report(args, scoring.ends(pairs) | {"at_most": sketch.distance(pairs)})
    elif args.vertex:
        _report_reached(args, g)
    else:
        _report_distribution(args, g)


def _report_reached(args: argparse.Namespace, g: pggpu.Graph) -> None:
    """Write a row for each source and each vertex that it reaches, the nearest first."""
    sources = vertex_input.read_vertices(args.vertex, g)
    options = scoring.options(args, "weighted", "cutoff")
    table = pggpu.to_numpy(pggpu.shortest_distances(g, sources, **options))
    rows, reached = np.nonzero(table < np.inf)
    order = np.lexsort((table[rows, reached], rows))
    rows, reached = rows[order], reached[order]
    distances = table[rows, reached].astype(np.float64 if args.weighted else np.int64)
    ends = {"source": sources[rows], "target": pggpu.to_numpy(g.vertices)[reached]}
    scoring.report(args, ends | {"distance": distances})


def _report_distribution(args: argparse.Namespace, g: pggpu.Graph) -> None:
    options = scoring.options(args, "method", "radii", "weighted", "k", "confidence", "seed")
    counts, low, high = map(
        pggpu.to_numpy, pggpu.distance_distribution(g, intervals=True, **options)
    )
    columns = {"distance": np.array(args.radii or range(len(counts)))}
    if args.method == "exact":
        columns["pairs"] = counts.astype(np.int64)
    else:
        columns |= scoring.with_bounds("pairs", (counts, low, high))
    facts = {} if args.radii else {"effective_diameter": interpolated_quantile(counts, 0.9)}
    scoring.report(args, columns, **facts)
