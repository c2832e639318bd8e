"""Write or draw a part of a graph, with labels and weights. Flags apply in the order listed."""

import argparse
import os

import pggpu
from pggpu.cli import graph_input, graph_output, vertex_input
from pggpu.cli.output import complain
from pggpu.io.streams import display_name, writing
from pggpu.report.drawing import draw
from pggpu.support import checks
from pggpu.support.arrays import Array


def configure(parser: argparse.ArgumentParser) -> None:
    vertex_input.add_vertex(parser)
    parser.add_argument(
        "--vertices", metavar="FILE", help="only the vertices in a table's first column"
    )
    parser.add_argument(
        "--hops", type=int, default=0, help="and all within so many hops from those"
    )
    parser.add_argument(
        "--direction",
        choices=("out", "in", "both"),
        help="hops go along arcs (out, the default), against them (in), or both ways",
    )
    parser.add_argument("--core", type=int, metavar="K", help="only the K-core")
    parser.add_argument("--truss", type=int, metavar="K", help="only the K-truss")
    parser.add_argument("--largest", action="store_true", help="only the largest component")
    graph_input.add_strong(parser)
    graph_output.add_arguments(parser, draws=True)
    graph_input.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    is_listed = bool(args.vertex or args.vertices)
    if not (is_listed or args.largest) and args.core is None and args.truss is None:
        raise ValueError("choose a part with --vertex, --vertices, --core, --truss or --largest")
    if (args.strong and not args.largest) or (
        checks.integer("--hops", args.hops, 0) and not is_listed
    ):
        raise ValueError("--strong goes with --largest, and --hops with --vertex or --vertices")
    if args.direction and (args.undirected or not args.hops):
        raise ValueError("--direction goes with --hops, and not with --undirected")
    args.directed |= bool(args.direction)
    if args.truss is not None and (args.directed or args.strong):
        raise ValueError(
            "--truss needs an undirected graph: leave out --directed, --direction and --strong"
        )
    graph_output.check(args, draws=True)
    graph_input.refuse_to_replace(args, "the subgraph")
    g = graph_input.read_for_strong(args, use_weights=True)
    chosen: Array = []
    if is_listed:
        chosen = vertex_input.read_vertices(args.vertex or [], g, args.vertices)
        g = _around(g, chosen, args)
    if args.core is not None:
        g = g.subgraph(pggpu.to_numpy(pggpu.core_numbers(g)) >= args.core)
    if args.truss is not None:
        g = g.edge_subgraph(pggpu.to_numpy(pggpu.truss_numbers(g)) >= args.truss)
    if args.largest:
        g = g.largest_component(strong=args.strong)
    if graph_output.is_page(args):
        page = draw(g, f"A part of {os.path.basename(display_name(args.graph))}", set(chosen))
        with writing(args.output) as file:
            file.write(page.encode())
    else:
        graph_output.store(args, g)
    graph_output.report(args, g)


def _around(g: pggpu.Graph, chosen: Array, args: argparse.Namespace) -> pggpu.Graph:
    near = g.ego(chosen, args.hops, direction=args.direction or "out")
    if g.directed and args.hops and args.direction is None:
        either_way = g.ego(chosen, args.hops).num_vertices
        if missed := either_way - near.num_vertices:
            complain(
                "warning",
                f"--hops follows arcs forward, which leaves out {missed:,} of the "
                f"{either_way:,} vertices within reach either way: choose "
                "--direction out, in or both",
            )
    return near
