"""Time this checkout against an earlier commit, in one run: python -m bench.versus COMMIT [JOB ...]

Each version runs in a process of its own, through the public API, and they take turns.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from bench.checkout import ROOT, checkout
from bench.measure import race

JOBS = {
    "triangles": "pg.count_triangles(skewed)",
    "vertex-triangles": "pg.vertex_triangles(skewed)",
    "jaccard": "pg.similarity(skewed)",
    "jaccard-dense": "pg.similarity(dense)",
    "pairs": "pg.similarity(skewed, pairs)",
    "adamic-adar": "pg.similarity(small, measure='adamic_adar')",
    "links": "pg.predict_links(small)",
    "top-pairs": "pg.top_pairs(skewed, 1000)",
    "cliques": "pg.count_cliques(pg.kronecker_graph(12, device='cpu'), 5)",
    "solver": "pg.smooth(small, signals, 1.0)",
    "solver-mesh": "pg.effective_resistance(mesh)",
    "hyperball": "pg.distance_distribution(skewed, 'hyperball', k=64)",
    "betweenness": "pg.betweenness_centrality(small, 64)",
    "neighbors": "pg.knn_graph(signals[:20_000], device='cpu')",
    "building": "pg.Graph.from_edges(*edges.T, device='cpu')",
    "import": "start('-c', 'import pggpu')",
    "start-up": "start('-m', 'pggpu', 'triangles', 'kronecker:10', '--device', 'cpu')",
}
# Long jobs, which run only if they are named, and are compiled on a small graph.
LONG_JOBS = {
    "triangles-22": "pg.count_triangles(kron(22))",
    "hyperball-22": "pg.distance_distribution(kron(22), 'hyperball')",
    "betweenness-256": "pg.betweenness_centrality(kron(18), 256)",
    "diamonds-18": "diamonds(kron(18))",
    "diamonds-22": "diamonds(kron(22))",
    "similarity-file": "start('-m', 'pggpu', 'similarity', file_of(kron(18)), '-o', scores)",
    "whole-facebook": "smoothings(walks('facebook'))",
    "sparse-facebook": "smoothings(thinned(walks('facebook')))",
    "whole-neighbors": "smoothings(walks('neighbors'))",
    "sparse-neighbors": "smoothings(thinned(walks('neighbors')))",
}

_WORKER = """
import functools, subprocess, sys, tempfile, numpy as np, pggpu as pg
skewed, dense, small = (pg.kronecker_graph(*size, device="cpu") for size in ([18], [15, 256], [15]))
cells = np.arange(200 * 200).reshape(200, 200)
sides = np.r_[cells[:-1], cells.T[:-1]].ravel(), np.r_[cells[1:], cells.T[1:]].ravel()
mesh, edges = pg.Graph.from_edges(*sides, device="cpu"), skewed.edges()
pairs, signals = edges[::4], np.random.default_rng(0).normal(size=(small.num_vertices, 32))
start = lambda *words: subprocess.run([sys.executable, *words], check=True, capture_output=True)
warming, folder, facebook = True, *sys.argv[1:]
scores = folder + "/scores.csv"
kronecker = functools.cache(lambda scale: pg.kronecker_graph(scale, device="cpu"))
kron = lambda scale: kronecker(17 if warming else scale)
thinned = lambda g: pg.sparsify(g, num_edges=int(0.23 * g.num_edges))

@functools.cache
def file_of(g):
    np.savetxt(path := tempfile.mkstemp(".csv", dir=folder)[1], g.edges(), "%d,%d")
    return path

@functools.cache
def walks(name):
    if name == "facebook":
        return pg.densify(pg.read_graph(facebook, device="cpu"), 3, weights=False)
    points = np.random.default_rng(0).random((100_000, 3)) * [1.5, 1, 1]
    return pg.densify(pg.knn_graph(points, 13, device="cpu"), 4, weights=False)

def smoothings(g):
    y = np.random.default_rng(0).normal(size=(g.num_vertices, 8))
    for strength in np.logspace(-3, 0.5, 1 if warming else 10):
        pg.smooth(g, y, strength, tol=1e-5)

def diamonds(g):
    exact = best(g)
    found = pg.top_pairs(g, 1000, "diamond").scores
    assert (found >= exact).mean() >= 0.999, "recall"

best = functools.cache(lambda g: pg.top_pairs(g, 1000, "exact").scores[-1])
for line in sys.stdin:
    exec(line)
    print(flush=True)
"""


def _run(worker: subprocess.Popen, code: str) -> None:
    print(code, file=worker.stdin, flush=True)
    if not worker.stdout.readline():
        raise SystemExit(f"{code} failed")


def _race(workers: tuple[subprocess.Popen, ...], code: str) -> list[float]:
    inputs = re.findall(r"file_of\(kron\(\d+\)\)|kron\(\d+\)", code)
    inputs += [f"best({each})" for each in inputs if "diamonds" in code]
    for worker in workers:
        _run(worker, f"warming = True; {code}; warming = False; [{', '.join(inputs)}]")
    return race(*(partial(_run, worker, code) for worker in workers))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.versus", description=__doc__)
    parser.add_argument("commit")
    parser.add_argument(
        "jobs", nargs="*", help=f"default: {', '.join(JOBS)}; also {', '.join(LONG_JOBS)}"
    )
    parser.add_argument("--graphs", type=Path, default=ROOT.parent / "shared" / "graphs")
    args = parser.parse_args()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    facebook = args.graphs.resolve() / "facebook_edges.csv"
    with checkout(args.commit) as old, tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _WORKER, folder, facebook]
        start = partial(subprocess.Popen, command, **pipes)
        with start(cwd=old) as before, start(cwd=ROOT) as now:
            print(f"| Job | {args.commit} | Now | Speed |\n| --- | --- | --- | --- |")
            for name in args.jobs or JOBS:
                then, today = _race((before, now), (JOBS | LONG_JOBS)[name])
                print(
                    f"| {name} | {then:.3g} s | {today:.3g} s | {then / today:.2f}× |", flush=True
                )


if __name__ == "__main__":
    main()
