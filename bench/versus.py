"""Time this checkout against an earlier commit, in one run: python -m bench.versus COMMIT [JOB ...]

Each version runs in a process of its own, through the public API, and they take turns.
"""

import argparse
import subprocess
import sys
from functools import partial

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

_WORKER = """
import subprocess, sys, numpy as np, pggpu as pg
skewed, dense, small = (pg.kronecker_graph(*size, device="cpu") for size in ([18], [15, 256], [15]))
cells = np.arange(200 * 200).reshape(200, 200)
sides = np.r_[cells[:-1], cells.T[:-1]].ravel(), np.r_[cells[1:], cells.T[1:]].ravel()
mesh, edges = pg.Graph.from_edges(*sides, device="cpu"), skewed.edges()
pairs, signals = edges[::4], np.random.default_rng(0).normal(size=(small.num_vertices, 32))
start = lambda *words: subprocess.run([sys.executable, *words], check=True, capture_output=True)
for line in sys.stdin:
    exec(line)
    print(flush=True)
"""


def _run(worker: subprocess.Popen, code: str) -> None:
    print(code, file=worker.stdin, flush=True)
    if not worker.stdout.readline():
        raise SystemExit(f"{code} failed")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.versus", description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("jobs", nargs="*", help=f"default: all of {', '.join(JOBS)}")
    args = parser.parse_args()
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    start = partial(subprocess.Popen, [sys.executable, "-c", _WORKER], **pipes)
    with checkout(args.commit) as folder, start(cwd=folder) as before, start(cwd=ROOT) as now:
        print(f"| Job | {args.commit} | Now | Speed |\n| --- | --- | --- | --- |")
        for name in args.jobs or JOBS:
            jobs = [partial(_run, worker, JOBS[name]) for worker in (before, now)]
            for compile_first in jobs:
                compile_first()
            old, new = race(*jobs)
            print(f"| {name} | {old:.3g} s | {new:.3g} s | {old / new:.2f}× |", flush=True)


if __name__ == "__main__":
    main()
