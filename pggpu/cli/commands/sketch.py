"""Sketch every vertex's neighbours, and save the result for similarity, cluster and links."""

import argparse
from functools import partial

from pggpu.cli import graph_input, graph_output, sketch_input, tiling
from pggpu.cli.output import print_facts
from pggpu.io import saved
from pggpu.io.streams import STANDARD_STREAM, replacing


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="FILE", help="a .pggpu file")
    sketch_input.add_arguments(parser, "--kind")
    parser.set_defaults(sketch="auto")
    parser.add_argument(
        "--bits", type=int, default=8, help="of a bbit register: 8 (the default) or 16"
    )
    parser.add_argument("--detach", action="store_true", help="save it without its graph")
    graph_output.add_mappable(parser)
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    graph_input.add_bipartite(parser)
    graph_input.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.output == STANDARD_STREAM:
        raise ValueError("a sketch cannot go to standard output: give -o a file")
    if args.bits != 8 and args.sketch != "bbit" and not args.stream:
        raise ValueError("--bits needs --kind bbit")
    if args.mappable and (args.detach or args.stream):
        raise ValueError("--mappable is for the sketch's graph: leave out --detach and --stream")
    graph_input.refuse_to_replace(args, "the sketch")
    with replacing(args.output) as file:  # first, so that a bad path fails before the work
        made = tiling.whole_or_in_tiles(
            args, partial(sketch_input.read, detach=args.detach, bits=args.bits)
        )
        saved.write(file, made, args.mappable)
    print_facts({"output": args.output} | sketch_input.facts_of(made), args.json)
