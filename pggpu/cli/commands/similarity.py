"""Score every edge, or given pairs, by how alike the two neighbourhoods are."""

import argparse
from collections.abc import Iterator
from itertools import chain

import pggpu
from pggpu.cli import scoring, sketch_input, tiling, vertex_input
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.support.arrays import Array


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pairs", metavar="FILE", help="an edge list of the pairs to score")
    scoring.add_measure(parser, "jaccard")
    sketch_input.add_comparing(parser)
    sketch_input.add_arguments(parser)
    parser.add_argument("--intervals", action="store_true", help="add the columns low and high")
    parser.add_argument("--confidence", type=float, default=0.95, help="(default: 0.95)")
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.stream:
        scoring.report_in_parts(args, _streamed(args))
    else:
        scoring.report(args, tiling.whole_or_in_tiles(args, _scored))


def _scored(args: argparse.Namespace) -> dict[str, Array]:
    source = sketch_input.read_compared(args)
    if args.pairs is None:
        edges, pairs = (
            Neighborhoods.of(source).need_edges("scoring every edge", "set --pairs").edges(),
            None,
        )
    else:
        reading = sketch_input.reading_for_other_file(args)
        edges = pairs = vertex_input.read_pairs(args.pairs, source, **reading)
    options = scoring.options(args, "intervals", "confidence", "weighted", "direction")
    result = pggpu.similarity(source, pairs, args.measure, device=args.tiles, **options)
    return scoring.ends(edges) | scoring.with_bounds(args.measure, result)


def _streamed(args: argparse.Namespace) -> Iterator[dict[str, Array]]:
    if args.bipartite and args.pairs is None:
        raise ValueError("the edges of a bipartite graph cannot be scored: set --pairs")
    path, reading = sketch_input.second_pass(args, args.pairs, "--pairs")
    source, options = (
        sketch_input.read_compared(args),
        {"intervals": args.intervals, "confidence": args.confidence},
    )
    parts = pggpu.similarity_stream(source, path, args.measure, **options, **reading)
    first = next(parts, None) or next(
        pggpu.similarity_stream(source, [[]], args.measure, **options)
    )
    for pairs, result in chain([first], parts):  # even an empty table has its titles
        yield scoring.ends(pairs) | scoring.with_bounds(args.measure, result)
