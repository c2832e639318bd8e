"""The flag that moves a command to a Dask cluster."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import pggpu
from pggpu.backends.threads import num_threads
from pggpu.cli import graph_input

_LOCAL = "local"
_CONNECT_SECONDS = 10


def add_arguments(parser: Any) -> None:
    parser.add_argument(
        "--scheduler",
        nargs="?",
        const=_LOCAL,
        metavar="ADDRESS",
        help="run on this Dask cluster, or with no address on a local one; the graph may then be a "
        "folder or a quoted pattern",
    )


@contextmanager
def connected(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Yield the options by which a function of `pggpu.distributed` reads the graph."""
    start_local = pggpu.distributed.local_client  # says what to install if Dask is missing
    from distributed import Client

    local = args.scheduler == _LOCAL
    workers = num_threads() if args.device == "cpu" else None  # not one for each idle GPU
    with (
        start_local(workers)
        if local
        else Client(args.scheduler, timeout=_CONNECT_SECONDS) as client
    ):
        yield graph_input.reading(args) | {
            "client": client,
            "device": args.device,
            "progress": args.progress,
        }


@contextmanager
def spread(args: argparse.Namespace, **options: Any) -> Iterator[Any]:
    with connected(args) as reading:
        edges = pggpu.distributed.read_edges(
            args.graph, directed=args.directed, **reading | options
        )
        if args.undirected:
            edges.directions_lost_from = None
        yield edges.without_loops() if args.no_loops else edges
