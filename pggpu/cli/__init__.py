"""The `pggpu` command. Its subcommands are in commands/, and what they share is here."""

import argparse
import gc
import importlib
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import pggpu
from pggpu.cli.output import complain

_COMMANDS = {
    "info": "size, degrees, components and weights",
    "report": "one HTML page about a graph",
    "features": "a table of measures for each vertex",
    "components": "the parts that paths join",
    "cores": "core numbers of vertices, or truss numbers of edges",
    "communities": "groups that are joined more closely than by chance",
    "subgraph": "write a part of a graph",
    "triangles": "count or estimate the triangles",
    "cliques": "count, estimate or list cliques, or find a largest one",
    "motifs": "count small shapes, directed triads, or each vertex's orbits",
    "butterflies": "count the 4-cycles of a bipartite graph",
    "densest": "the part with the most edges for its vertices",
    "sketch": "sketch the neighbourhoods, and save them",
    "similarity": "score edges or pairs by their neighbourhoods",
    "similar": "find near-duplicates, or each vertex's most similar others",
    "dedup": "drop the near-duplicates from a corpus of texts",
    "recommend": "what each row of a bipartite graph is likeliest to want",
    "cluster": "group the vertices that similar edges join",
    "links": "predict links, or evaluate a measure",
    "top-pairs": "the pairs with the most common neighbours",
    "reach": "how many vertices each one reaches",
    "centrality": "harmonic, closeness or betweenness centrality",
    "distances": "distance distribution, diameter, or bounds for pairs",
    "resistance": "effective resistances",
    "sparsify": "fewer edges, with nearly the same Laplacian",
    "smooth": "denoise signals on the vertices",
    "pagerank": "PageRank",
    "knn": "a graph of nearest neighbours, from points",
    "label": "a class for every vertex, from those of a few",
    "convert": "write a graph in another format",
    "compile": "compile every kernel ahead of time",
    "doctor": "show the devices, and check every kernel",
}
_EXPECTED = (
    ValueError,
    TypeError,
    OSError,
    MemoryError,
    OverflowError,
    ImportError,
    pggpu.DeviceError,
    pggpu.ConvergenceError,
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could be broken by any new flag.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        complain("error", f"{message} (see {self.prog} --help)")
        raise SystemExit(2)


def _add_shared_flags(parser: argparse.ArgumentParser) -> None:
    """They are accepted before and after the command, so neither place may set a default."""
    group = parser.add_argument_group("running", argument_default=argparse.SUPPRESS)
    group.add_argument("--device", help="auto (the default), cpu, cuda or cuda:N")
    group.add_argument("--threads", type=int, metavar="N", help="CPU threads (default: all cores)")
    group.add_argument("--json", action="store_true", help="print the result as JSON")


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """Only a command that is among the words is imported, so that --help needs not even NumPy."""
    parser = _Parser(prog="pggpu", description=pggpu.__doc__)
    parser.add_argument("--version", action="version", version=f"pggpu {pggpu.__version__}")
    _add_shared_flags(parser)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name in words:
            module = importlib.import_module(f"{__name__}.commands.{name.replace('-', '_')}")
            command.description = module.__doc__
            module.configure(command)
            _add_shared_flags(command)
            command.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    defaults = argparse.Namespace(device="auto", threads=None, json=False)
    defaults.progress = sys.stderr.isatty()
    words = sys.argv[1:] if argv is None else argv
    args = _parser(words).parse_args(words, defaults)
    with warnings.catch_warnings():
        warnings.simplefilter("always", pggpu.GraphWarning)
        warnings.showwarning = lambda message, *_, **__: complain("warning", str(message))
        try:
            if args.threads is not None:
                pggpu.set_num_threads(args.threads)
            status = args.run(args) or 0
            sys.stdout.flush()
            return status
        except BrokenPipeError:  # as under `| head`; Python would complain again at exit
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except KeyboardInterrupt:
            complain("error", "interrupted")
            return 130
        except _EXPECTED as error:
            complain("error", _describe(error))
            return 1


def run_process() -> NoReturn:
    """Run as the whole process, which can then skip most garbage collection."""
    gc.set_threshold(500_000)  # importing numba would set off hundreds of fruitless collections
    status = main()
    gc.freeze()  # and exiting, one more
    raise SystemExit(status)


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return str(error) or type(error).__name__
