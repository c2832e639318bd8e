"""Find communities by the Leiden method. With --json, their number and modularity are given too."""

import argparse

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.io.vertex_tables import read_vertex_table


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--resolution", type=float, default=1.0, help="higher gives smaller ones (default: 1)"
    )
    parser.add_argument(
        "--objective",
        choices=("modularity", "cpm"),
        default="modularity",
        help="cpm is the constant Potts model, whose resolution is a density (default: modularity)",
    )
    parser.add_argument(
        "--initial", metavar="FILE", help="start from this table of vertices and their communities"
    )
    parser.add_argument("--iterations", type=int, default=2, help="(default: 2)")
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read(args)
    options = scoring.options(args, "resolution", "objective", "iterations", "seed")
    if args.initial is not None:
        options["initial"] = _read_initial(args.initial, g)
    groups = pggpu.communities(g, **options)
    has_weight = args.json and bool(pggpu.to_numpy(g.strengths).any())
    g = g.without_loops()  # one warning is enough
    resolution = args.resolution if args.objective == "modularity" else 1.0
    quality = pggpu.modularity(g, groups, resolution=resolution) if has_weight else None
    scoring.report_groups(args, g.vertices, "community", groups, "communities", modularity=quality)


def _read_initial(path: str, g: pggpu.Graph) -> list[str | None]:
    """Take the column called "community", or else the first. An empty cell or -1 names none."""
    _, titles, body, positions = read_vertex_table(path, pggpu.to_numpy(g.vertices).tolist())
    column = 1 + (titles.index("community") if titles and "community" in titles else 0)
    groups: list[str | None] = [None] * g.num_vertices
    for position, row in zip(positions.tolist(), body, strict=True):
        if row.fields[column] not in ("", "-1"):
            groups[position] = row.fields[column]
    return groups
