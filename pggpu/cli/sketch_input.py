"""What a command scores with: a graph, a saved sketch, or a sketch that it makes first."""

import argparse
import os
from functools import partial
from typing import Any

import pggpu
from pggpu.cli import graph_input
from pggpu.cli.output import complain
from pggpu.graph.lists import DIRECTIONS
from pggpu.io import saved
from pggpu.io.streams import STANDARD_STREAM
from pggpu.similarities.neighborhoods import Neighborhoods, Source
from pggpu.sketches.settings import DEFAULT_BUDGET, KINDS
from pggpu.support.checks import as_listed


def add_arguments(
    parser: argparse.ArgumentParser, flag: str = "--sketch", sized: bool = True
) -> None:
    kinds = ("auto", *KINDS)
    parser.add_argument(
        flag,
        dest="sketch",
        type=partial(as_listed, kinds),
        choices=kinds,
        metavar="KIND",
        help=f"a sketch: {', '.join(kinds)}",
    )
    parser.add_argument(
        "--budget",
        type=float,
        default=DEFAULT_BUDGET,
        help="the sketch's share of memory (default: 0.25)",
    )
    if not sized:
        parser.set_defaults(size=None, error=None, stream=False)
        return
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--size", type=int, help="the length of a row, in place of --budget")
    size.add_argument("--error", type=float, help="the mean Jaccard error, in place of --budget")
    parser.add_argument(
        "--stream",
        action="store_true",
        help="never hold all the edges; repeated ones are scored again",
    )


def add_comparing(parser: argparse.ArgumentParser) -> None:
    graph_input.add_bipartite(parser)
    parser.add_argument("--weighted", action="store_true", help="compare by the edges' weights")
    parser.add_argument(
        "--direction", choices=DIRECTIONS, help="compare successors (out) or predecessors (in)"
    )


def read_compared(args: argparse.Namespace) -> Source:
    """Only a graph knows weights and directions."""
    if not (args.weighted or args.direction):
        return read(args)
    if args.stream or (args.sketch, args.size, args.error) != (None, None, None):
        raise ValueError(
            "a sketch knows no weights or directions: leave out --weighted and --direction"
        )
    args.directed = args.directed or bool(args.direction and not args.undirected)
    return graph_input.read_sets(args, use_weights=args.weighted)


def is_saved_sketch(args: argparse.Namespace) -> bool:
    return saved.holds_sketch(args.graph)


def reading_for_other_file(args: argparse.Namespace) -> dict[str, Any]:
    """The reading flags are for the graph. A saved sketch needs none, so they go to its edges."""
    if not is_saved_sketch(args):
        return {}
    return graph_input.streaming(args) | ({"format": None} if args.format == "pggpu" else {})


def read(args: argparse.Namespace, detach: bool = False, **settings: Any) -> Any:
    """A saved sketch is used as it is, unless the flags ask for another."""
    graph_input.refuse_directions(args)
    is_wanted = (args.sketch, args.size, args.error) != (None, None, None)
    options = {name: vars(args)[name] for name in ("size", "error", "seed", "progress")} | settings
    kind = args.sketch or "auto"
    if is_saved_sketch(args):
        loaded = pggpu.load(args.graph, **graph_input.placing(args))
        if not is_wanted:
            return loaded
        g = Neighborhoods.of(loaded).need_lists("making another sketch").graph
    elif args.stream and not saved.holds_bipartite(args.graph):
        if args.budget != DEFAULT_BUDGET:
            raise ValueError("a stream has no size to take a --budget from: set --size or --error")
        reading = graph_input.streaming(args)
        return pggpu.sketch_stream(
            args.graph, kind, bipartite=args.bipartite, device=args.device, **options, **reading
        )
    else:
        g = graph_input.read_sets(args)
    if not is_wanted:
        return g
    made = pggpu.sketch(g, kind, budget=args.budget, device=args.tiles, **options)
    if detach:
        return made.detach()
    if made.kind == "exact":
        complain("note", "no sketch of this graph would pay, so the answers are exact")
    return made


def second_pass(
    args: argparse.Namespace, path: str | None, flag: str
) -> tuple[str, dict[str, Any]]:
    """Return the edges to stream past the sketch, and how to read them. Call it before `read`."""
    if path is not None:
        return path, reading_for_other_file(args)
    if is_saved_sketch(args):
        raise ValueError(f"a saved sketch has no edges to stream: name them with {flag}")
    is_pipe = os.path.exists(args.graph) and not os.path.isfile(args.graph)
    if args.graph == STANDARD_STREAM or is_pipe:
        raise ValueError(f"--stream reads the edges twice, which a pipe cannot give: set {flag}")
    return args.graph, graph_input.streaming(args)


def facts_of(sketch: pggpu.Sketch) -> dict[str, Any]:
    facts = {"vertices": sketch.labels.count, "kind": sketch.kind, "size": sketch.size}
    facts |= {"bytes": sketch.nbytes, "has_graph": sketch.graph is not None}
    return facts if sketch.graph is None else facts | {"error": sketch.error}
