"""Denoise signals on the vertices by Laplacian smoothing."""

import argparse

import numpy as np

import pggpu
from pggpu.cli import graph_input, scoring
from pggpu.io.vertex_tables import read_signals


def configure(parser: argparse.ArgumentParser) -> None:
    scoring.add_arguments(parser, seeded=False)
    parser.add_argument("signals", help="a table with a row for each vertex: its label and numbers")
    parser.add_argument(
        "--strength", type=float, required=True, help="the weight of smoothness against the fit"
    )
    parser.add_argument("--tol", type=float, default=1e-8, help="(default: 1e-8)")


def run(args: argparse.Namespace) -> None:
    g = graph_input.read_undirected(args, use_weights=True)
    signals = read_signals(args.signals, pggpu.to_numpy(g.vertices).tolist())
    noisy = np.stack(list(signals.values()), axis=1)
    smoothed = pggpu.to_numpy(pggpu.smooth(g, noisy, **scoring.options(args, "strength", "tol")))
    scoring.report(args, {"vertex": g.vertices} | dict(zip(signals, smoothed.T, strict=True)))
