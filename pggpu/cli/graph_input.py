"""The graph argument that every command takes, and the flags that say how to read it."""

import argparse
import os
import re
from typing import Any

import pggpu
from pggpu.backends import get_backend
from pggpu.cli.output import complain
from pggpu.io import saved
from pggpu.io.formats.choosing import FORMATS
from pggpu.io.options import READING, Column

_ROOM_FOR_JOBS = 2  # times the size of a graph, that a GPU must have to be chosen for it


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "graph", help="a graph file, - for standard input, or kronecker:SCALE[:EDGE_FACTOR]"
    )
    parser.set_defaults(bipartite=False, tiles=None)
    group = parser.add_argument_group("reading (worked out from the file unless given)")
    group.add_argument("--format", choices=FORMATS, metavar="NAME", help=", ".join(FORMATS))
    directions = group.add_mutually_exclusive_group()
    directions.add_argument("--directed", action="store_true", help="keep the edges' directions")
    directions.add_argument("--undirected", action="store_true", help="drop them without a warning")
    group.add_argument("--no-loops", action="store_true", help="drop loops without a warning")
    group.add_argument(
        "--columns", type=_two_columns, metavar="SOURCE,TARGET", help="names, or numbers from 0"
    )
    weights = group.add_mutually_exclusive_group()
    weights.add_argument("--weights", type=column, metavar="COLUMN", help="the weights' column")
    weights.add_argument(
        "--no-weights", dest="weights", action="store_const", const=False, help="ignore weights"
    )
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns"
    )
    group.add_argument("--delimiter", type=_delimiter, help="one character, 'tab' or 'space'")
    group.add_argument("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--comments", metavar="MARKS", help="what starts a comment (default: #%%)")
    group.add_argument("--encoding", help="for example cp1251 or shift_jis")
    group.add_argument(
        "--combine",
        default="max",
        help="max (the default), min or sum of a repeated edge's weights",
    )


def add_bipartite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--bipartite",
        action="store_true",
        help="the two ends are of two kinds, such as users and films",
    )


def add_strong(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--strong", action="store_true", help="strong components, by the edges' directions"
    )


def column(text: str) -> Column:
    return int(text) if re.fullmatch("[0-9]+", text) else text


def columns(text: str) -> tuple[Column, ...]:
    return tuple(column(part.strip()) for part in text.split(","))


def _two_columns(text: str) -> tuple[Column, ...]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError(f"expected SOURCE,TARGET, not {text!r}")
    return columns(text)


def _delimiter(text: str) -> str:
    return {"tab": "\t", r"\t": "\t", "space": " "}.get(text, text)


def reading(args: argparse.Namespace) -> dict[str, Any]:
    return {name: vars(args)[name] for name in ("combine", *READING)}


def streaming(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options for reading a file in one pass, for a job that ignores weights."""
    if _is_generated(args):
        raise ValueError("--stream reads a file: write the graph to one with pggpu convert")
    return {
        name: flag for name, flag in reading(args).items() if name not in ("combine", "weights")
    }


def _is_generated(args: argparse.Namespace) -> bool:
    return args.graph.startswith("kronecker:") and not os.path.exists(args.graph)


def refuse_to_replace(args: argparse.Namespace, product: str) -> None:
    paths = (args.graph, args.output)
    if all(map(os.path.isfile, paths)) and os.path.samefile(*paths):
        raise ValueError(f"{product} would replace the graph in {args.graph}: choose another -o")


def refuse_directions(args: argparse.Namespace) -> None:
    if args.directed:
        remedy = ", or set --direction" if "direction" in args else ""
        raise ValueError("this command needs an undirected graph: leave out --directed" + remedy)


def placing(args: argparse.Namespace) -> dict[str, Any]:
    """Map the file if it allows that. Unless a GPU is named, it gets only a graph that fits."""
    if not saved.is_mappable(args.graph):
        return {"device": args.device}
    backend = get_backend(args.device)
    if args.device == "auto" and backend.name != "cpu":
        try:
            backend.require_memory(_ROOM_FOR_JOBS * os.path.getsize(args.graph), "the graph")
        except MemoryError:
            complain(
                "note", f"{args.graph} is too large for {backend.name}, so it stays on the host"
            )
            backend = get_backend("cpu")
    return {"mmap": True, "device": backend.name}


def read(args: argparse.Namespace, *, use_weights: bool = True) -> pggpu.Graph:
    """Read the graph. A command with no use for weights is not held up by broken ones."""
    shared: dict[str, Any] = {
        "directed": args.directed,
        "device": args.device,
        "progress": args.progress,
    }
    if _is_generated(args):
        sizes = re.fullmatch("kronecker:([0-9]+)(?::([0-9]+))?", args.graph)
        if not sizes:
            raise ValueError(f"expected kronecker:SCALE[:EDGE_FACTOR], not {args.graph!r}")
        return pggpu.kronecker_graph(int(sizes[1]), int(sizes[2] or 16), **shared)
    options = reading(args) | shared | placing(args)
    options["weights"] = args.weights if use_weights else False
    g = pggpu.read_graph(args.graph, **options)
    g = g.without_loops() if args.no_loops else g
    return g.to_undirected() if args.undirected else g


def read_sets(
    args: argparse.Namespace, *, use_weights: bool = False
) -> pggpu.Graph | pggpu.Bipartite:
    """Read a Bipartite if the flag, or the saved file, says so; and otherwise a graph."""
    if not (args.bipartite or saved.holds_bipartite(args.graph)):
        return read(args, use_weights=use_weights)
    if _is_generated(args):
        raise ValueError("a generated graph has no sides: give a table with two kinds of vertex")
    options: dict[str, Any] = reading(args) | {
        "weights": args.weights if use_weights else False,
        "directed": args.directed,
    }
    return pggpu.read_graph(
        args.graph, bipartite=True, progress=args.progress, **options, **placing(args)
    )


def read_for_strong(args: argparse.Namespace, *, use_weights: bool) -> pggpu.Graph:
    if args.strong and args.undirected:
        raise ValueError("--strong follows directions: leave out --undirected")
    args.directed |= args.strong
    return read(args, use_weights=use_weights)


def read_undirected(args: argparse.Namespace, *, use_weights: bool = False) -> pggpu.Graph:
    refuse_directions(args)
    return read(args, use_weights=use_weights)
