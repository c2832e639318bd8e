"""Score every edge, or given pairs, by how alike the two neighbourhoods are."""

import argparse
import warnings

import numpy as np

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.cli.output import complain
from pggpu.io.graph_files import read_edges
from pggpu.io.options import ReadOptions
from pggpu.io.text import quote


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--pairs", metavar="FILE", help="an edge list of the pairs to score")
    scoring.add_measure(parser, "jaccard")
    parser.add_argument("--intervals", action="store_true", help="add the columns low and high")
    parser.add_argument("--confidence", type=float, default=0.95, help="(default: 0.95)")
    scoring.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args)
    pairs = None if args.pairs is None else _read_pairs(args, g)
    result = pggpu.similarity(
        scoring.source(args, g),
        pairs,
        args.measure,
        intervals=args.intervals,
        confidence=args.confidence,
        progress=args.progress,
    )
    scores = dict(
        zip((args.measure, "low", "high"), result if args.intervals else [result], strict=False)
    )
    scoring.report(args, scoring.ends(g.edges() if pairs is None else pairs) | scores)


def _read_pairs(args: argparse.Namespace, g: pggpu.Graph) -> np.ndarray:
    with warnings.catch_warnings():
        # The graph's own labels settle these doubts, below.
        warnings.filterwarnings("ignore", ".* (occur nowhere else|labels are read as text)")
        edges = read_edges(args.pairs, None, ReadOptions(weights=False), directed=True)
    pairs = np.stack([edges.sources, edges.targets], axis=1)
    if edges.labels is None:
        labels, pairs = np.unique(pairs, return_inverse=True)
    else:
        labels = edges.labels
    pairs = pairs.reshape(-1, 2)
    first = labels[pairs[0]].tolist() if len(pairs) else []
    if (
        first
        and isinstance(first[0], str)
        and not set(first) & set(map(str, pggpu.to_numpy(g.vertices)))
    ):
        complain(
            "warning",
            f"{args.pairs}: {quote(' '.join(first))} names no vertex, and is read as a header",
        )
        used, pairs = np.unique(pairs[1:], return_inverse=True)
        labels = labels[used]
    return scoring.as_labels_of(g, labels.tolist(), args.pairs)[pairs.reshape(-1, 2)]
