"""Count the butterflies of a two-sided table: two first ends that share two second ends."""

import argparse
from typing import Any

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.cli.output import print_json
from pggpu.io.streams import STANDARD_STREAM


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--side",
        choices=("left", "right"),
        help="count at each vertex of this side (default with -o or --top: left)",
    )
    scoring.add_top(parser)
    parser.add_argument("--bipartite", action="store_true", help="(always so for this command)")
    scoring.add_arguments(parser, seeded=False)
    parser.set_defaults(bipartite=True)


def run(args: argparse.Namespace) -> None:
    graph_input.refuse_to_replace(args, "the counts")
    b: Any = graph_input.read_sets(args)
    if args.side or args.top is not None or args.output != STANDARD_STREAM:
        b = b.transposed() if args.side == "right" else b
        counts = pggpu.vertex_butterflies(b, progress=args.progress)
        scoring.report_by_label(args, b.left, {"butterflies": counts})
        return
    total = pggpu.count_butterflies(b, progress=args.progress)
    if args.json:
        size = {"left": b.shape[0], "right": b.shape[1], "edges": b.num_edges}
        print_json({"butterflies": total, **size, "device": b.device})
    else:
        print(f"{total:,}")
