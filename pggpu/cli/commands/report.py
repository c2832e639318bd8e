"""Write one page: degrees, communities, cores, motifs, distances, central and similar vertices."""

import argparse
import os

import pggpu
from pggpu.backends import get_backend
from pggpu.cli import graph_input, warming
from pggpu.cli.output import print_facts
from pggpu.graph import question_loops
from pggpu.io.streams import STANDARD_STREAM, display_name, writing
from pggpu.report.findings import examine
from pggpu.report.page import render
from pggpu.support import checks

# From the report's last steps back to its first.
_SLOW_TO_COMPILE = (
    "densest",
    "motifs",
    "top pairs",
    "sampled betweenness",
    "communities",
    "cores",
    "PageRank",
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", default="report.html", metavar="FILE", help="(default: report.html)"
    )
    parser.add_argument(
        "--top", type=int, default=10, metavar="K", help="vertices and pairs to list (default: 10)"
    )
    parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
    graph_input.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    top, seed = checks.integer("--top", args.top, 1), checks.seed(args.seed)
    graph_input.refuse_to_replace(args, "the report")
    jobs = _SLOW_TO_COMPILE if get_backend(args.device).name == "cpu" else ()
    # The file is opened first, so that a bad path fails before the work.
    with writing(args.output) as file, warming.ahead(jobs):
        g = graph_input.read(args, use_weights=False)
        with g.backend.activate():
            question_loops(g, "PageRank and communities", weighted=False)
        name = os.path.basename(display_name(args.graph))
        maker = f"pggpu {pggpu.__version__} on {g.device}, with seed {seed}"
        file.write(render(examine(g, top, seed, args.progress), name, g.directed, maker).encode())
    if args.output != STANDARD_STREAM:
        print_facts({"output": args.output}, args.json)
