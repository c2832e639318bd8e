"""List the vertices that have the most edges, or weight, among them for their number."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.cli.output import complain
from pggpu.support import checks


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--error",
        type=float,
        default=0.01,
        help="the most by which any part may be denser, as a share (default: 0.01)",
    )
    scoring.add_arguments(parser, seeded=False)


def run(args: argparse.Namespace) -> None:
    graph_input.refuse_to_replace(args, "the vertices")
    checks.positive("--error", args.error)
    g = graph_input.read_undirected(args, use_weights=True)
    vertices, density, bound = pggpu.densest_subgraph(g, **scoring.options(args, "error"))
    scoring.report(args, {"vertex": vertices}, density=density, upper_bound=bound)
    if not args.json:
        unit = "edges" if g.weights is None else "weight"
        found = f"{len(vertices):,} vertices, with {density:,.6g} {unit} per vertex"
        complain("note", f"{found}; no part has more than {bound:,.6g}")
