"""Write a table of measures, with a row for each vertex."""

import argparse
from collections.abc import Callable
from functools import cache

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.graph import question_loops, require_plain_weights
from pggpu.graph.losses import listing
from pggpu.support import checks
from pggpu.support.arrays import Array

_QUICK = (
    "degree",
    "in_degree",
    "strength",
    "triangles",
    "clustering",
    "core",
    "component",
    "community",
    "pagerank",
)
_SLOWER = (
    "eigenvector",
    "katz",
    "hub",
    "authority",
    "harmonic",
    "closeness",
    "betweenness",
    "orbits",
)
_FOLLOW_LOOPS = ("community", "pagerank", "eigenvector", "katz", "hub", "authority")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--measures",
        metavar="A,B,...",
        help=f"by default those of {', '.join(_QUICK)} that apply; also {', '.join(_SLOWER)}",
    )
    scoring.add_top(parser)
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    names = (
        [
            checks.one_of("measure", name.strip(), _QUICK + _SLOWER)
            for name in args.measures.split(",")
        ]
        if args.measures
        else None
    )
    g = graph_input.read(args)
    applies = {"in_degree": g.directed, "strength": g.weights is not None}
    names = names or [name for name in _QUICK if applies.get(name, True)]
    with g.backend.activate():
        if changed := [name for name in names if name in _FOLLOW_LOOPS]:
            question_loops(g, listing(changed))
        if "community" in names and g.weights is not None and g.num_edges:
            require_plain_weights(g, "weights")  # before opposite arcs add theirs up
    measures = _measures(g.without_loops(), args)
    columns: dict[str, Array] = {}
    for name in names:
        values = measures[name]()
        columns |= scoring.numbered("orbit", values) if name == "orbits" else {name: values}
    scoring.report_by_vertex(args, g, columns)


def _measures(g: pggpu.Graph, args: argparse.Namespace) -> dict[str, Callable[[], Array]]:
    """Triangles, orbits and communities ignore directions. Opposite arcs add their weights."""
    plain = cache(lambda: g.to_undirected(combine="sum"))
    hits = cache(lambda: pggpu.hits(g))
    return {
        "degree": lambda: g.degrees,
        "in_degree": lambda: g.in_degrees,
        "strength": lambda: g.strengths,
        "triangles": lambda: pggpu.vertex_triangles(plain(), progress=args.progress),
        "clustering": lambda: pggpu.clustering_coefficient(g, progress=args.progress),
        "core": lambda: pggpu.core_numbers(g),
        "component": lambda: pggpu.connected_components(g),
        "community": lambda: pggpu.communities(plain(), seed=args.seed, progress=args.progress),
        "pagerank": lambda: pggpu.pagerank(g, progress=args.progress),
        "eigenvector": lambda: pggpu.eigenvector_centrality(g),
        "katz": lambda: pggpu.katz_centrality(g),
        "hub": lambda: hits()[0],
        "authority": lambda: hits()[1],
        "harmonic": lambda: pggpu.harmonic_centrality(g, progress=args.progress),
        "closeness": lambda: pggpu.closeness_centrality(g, progress=args.progress),
        "betweenness": lambda: pggpu.betweenness_centrality(g, progress=args.progress),
        "orbits": lambda: pggpu.orbit_counts(plain(), progress=args.progress),
    }
