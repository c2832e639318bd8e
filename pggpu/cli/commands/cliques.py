"""Count or estimate the cliques of k vertices, count those of every size, or list cliques."""

import argparse
from collections import Counter
from collections.abc import Iterator

import numpy as np

import pggpu
from pggpu.cli import counting, graph_input, scoring
from pggpu.io.streams import STANDARD_STREAM
from pggpu.patterns.clique_estimates import METHODS
from pggpu.support import checks

_PART_ROWS = 1 << 19  # smaller parts print slowly, and make poor row groups in Parquet


def configure(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group()
    job.add_argument("-k", "--k", type=int, help="vertices in a clique (default: 4)")
    job.add_argument("--all-sizes", action="store_true", help="count the cliques of every size")
    job.add_argument(
        "--maximal",
        action="store_true",
        help="list the cliques that are in no larger one, with a row for each member",
    )
    job.add_argument("--maximum", action="store_true", help="list the vertices of a largest clique")
    parser.add_argument("--max-size", type=int, metavar="K", help="where --all-sizes stops")
    parser.add_argument(
        "--min-size", type=int, metavar="K", help="the least that --maximal lists (default: 2)"
    )
    scoring.add_output(parser)
    counting.add_arguments(parser, METHODS)


def run(args: argparse.Namespace) -> None:
    graph_input.refuse_to_replace(args, "the table")
    _check(args)
    g = graph_input.read_undirected(args)
    if args.all_sizes:
        counts = pggpu.clique_counts(g, **scoring.options(args, "max_size"))
        scoring.report_counts(args, "size", dict(enumerate(counts[1:], 1)), "cliques")
    elif args.maximal:
        _list_maximal(args, g)
    elif args.maximum:
        clique = pggpu.maximum_clique(g, progress=args.progress)
        scoring.report(args, {"vertex": clique}, size=len(clique))
    else:
        k = 4 if args.k is None else args.k
        counting.report(args, "cliques", g, pggpu.estimate_cliques(g, k, **counting.options(args)))


def _check(args: argparse.Namespace) -> None:
    for flag, size, job, is_chosen in (
        ("--max-size", args.max_size, "--all-sizes", args.all_sizes),
        ("--min-size", args.min_size, "--maximal", args.maximal),
    ):
        if size is not None:
            checks.integer(flag, size, 1)
            if not is_chosen:
                raise ValueError(f"{flag} needs {job}")
    if args.all_sizes or args.maximal or args.maximum:
        if args.error is not None or args.method not in (None, "exact"):
            raise ValueError("only the count for one -k has a --method or an --error")
    elif args.output != STANDARD_STREAM:
        raise ValueError("-o writes a table: add --all-sizes, --maximal or --maximum")


def _list_maximal(args: argparse.Namespace, g: pggpu.Graph) -> None:
    found: Counter[int] = Counter()  # by size

    def parts() -> Iterator[dict[str, np.ndarray]]:
        held, rows = [_members(pggpu.to_numpy(g.vertices[:0]).reshape(0, 1), 0)], 0
        for batch in pggpu.maximal_cliques(g, min_size=args.min_size or 2, progress=args.progress):
            if rows >= _PART_ROWS:
                yield _joined(held)
                held, rows = [], 0
            held.append(_members(pggpu.to_numpy(batch), found.total()))
            found[batch.shape[1]] += len(batch)
            rows += batch.size
        yield _joined(held)

    scoring.report_in_parts(
        args, parts(), lambda: {"cliques": found.total(), "largest": max(found, default=0)}
    )


def _members(cliques: np.ndarray, first: int) -> dict[str, np.ndarray]:
    count, size = cliques.shape
    return {
        "clique": np.arange(first, first + count).repeat(size),
        "size": np.full(cliques.size, size, np.int32),
        "vertex": cliques.ravel(),
    }


def _joined(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
