"""The flags and the output that the commands which count or estimate have in common."""

import argparse
import dataclasses
from collections.abc import Sequence
from functools import partial
from typing import Any

import pggpu
from pggpu.cli import graph_input
from pggpu.cli.output import print_json
from pggpu.support.checks import as_listed


def add_arguments(parser: argparse.ArgumentParser, methods: Sequence[str]) -> None:
    parser.add_argument(
        "--method",
        type=partial(as_listed, methods),
        choices=methods,
        metavar="NAME",
        help=f"{', '.join(methods)} (default: exact, or auto if --error is given)",
    )
    parser.add_argument("--error", type=float, help="wanted relative error (default: 0.01)")
    parser.add_argument(
        "--budget", type=float, default=0.25, help="share of the graph's memory (default: 0.25)"
    )
    parser.add_argument("--confidence", type=float, default=0.95, help="(default: 0.95)")
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    graph_input.add_arguments(parser)


def options(args: argparse.Namespace) -> dict[str, Any]:
    return {
        "method": args.method or ("exact" if args.error is None else "auto"),
        "error": 0.01 if args.error is None else args.error,
        **{name: vars(args)[name] for name in ("budget", "confidence", "seed", "progress")},
    }


def report(
    args: argparse.Namespace, name: str, g: pggpu.Graph | None, estimate: pggpu.Estimate
) -> None:
    if args.json:
        size = {"vertices": g.num_vertices, "edges": g.num_edges, "device": g.device} if g else {}
        size |= {"device": args.tiles} if args.tiles else {}
        print_json({name: estimate.value, **dataclasses.asdict(estimate), **size})
    else:
        print(f"{estimate.value:,}" if estimate.exact else estimate)
