"""Time this checkout against an earlier commit, in one run: python -m bench.versus COMMIT [JOB ...]

Each version runs in a process of its own, through the public API, and they take turns.
"""

import argparse
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from bench.checkout import ROOT, checkout
from bench.graphs import REAL, Graphs
from bench.stopwatch import race

BASELINE = "594a21a"  # the release against which the sections state their targets
JOBS = {
    "triangles": "pg.count_triangles(skewed)",
    "vertex-triangles": "pg.vertex_triangles(skewed)",
    "jaccard": "pg.similarity(skewed)",
    "jaccard-dense": "pg.similarity(dense)",
    "default-sketch": "pg.similarity(pg.sketch(skewed))",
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
# Each of these is a job on each real graph, such as "jaccard-web".
_ON_REAL_GRAPHS = {
    "triangles": "pg.count_triangles({})",
    "jaccard": "pg.similarity({})",
    "default-sketch": "pg.similarity(pg.sketch({}))",
    "similar-pairs": "pg.similar_pairs({}, 0.7)",
    "communities": "keep(pg.communities({}))",
    "pagerank": "pg.pagerank({})",
    "components": "pg.connected_components({})",
    "subgraphs": "g = {}; [g.subgraph(g.neighbors(v)) for v in some(g, 50)]",
}
JOBS |= {
    f"{job}-{name}": code.format(f"real({name!r})")
    for job, code in _ON_REAL_GRAPHS.items()
    for name in REAL
}
# Long jobs, which run only if they are named, and are compiled on a small graph.
LONG_JOBS = {
    "triangles-22": "pg.count_triangles(kron(22))",
    "hyperball-22": "pg.distance_distribution(kron(22), 'hyperball')",
    "betweenness-256": "pg.betweenness_centrality(kron(18), 256)",
    "communities-kron20": "keep(pg.communities(kron(20)))",
    "diamonds-18": "diamonds(kron(18))",
    "diamonds-22": "diamonds(kron(22))",
    "similarity-file": "start('-m', 'pggpu', 'similarity', file_of(kron(18)), '-o', scores)",
    "resistances-web": "pg.effective_resistance(real('web'))",
    "resistances-roads": "pg.effective_resistance(real('roads'))",
    "sparsify-web": "pg.sparsify(real('web'), num_edges=real('web').num_edges // 3)",
    "whole-facebook": "smoothings(walks('facebook'))",
    "sparse-facebook": "smoothings(thinned(walks('facebook')))",
    "whole-neighbors": "smoothings(walks('neighbors'))",
    "sparse-neighbors": "smoothings(thinned(walks('neighbors')))",
}
_SEARCHED = {name: f"real({name!r})" for name in ("web", "words", "roads")}
_SEARCHED["kron20"] = "kronecker(9 if rehearsal == 'True' else 20)"
_KINDS = ("hops", "integers", "floats")
LONG_JOBS |= {
    f"{kind}-{name}": f"search(measured({g}, {kind!r}))"
    for name, g in _SEARCHED.items()
    for kind in _KINDS
}
LONG_JOBS |= {
    f"path-{kind}-{name}": f"paths(measured({g}, {kind!r}))"
    for name, g in _SEARCHED.items()
    for kind in _KINDS
}

_WORKER = """
import functools, subprocess, sys, tempfile, numpy as np, pggpu as pg
warming, folder, facebook, rehearsal, side = True, *sys.argv[1:]
sizes = ([9], [7, 64], [7]) if rehearsal == "True" else ([18], [15, 256], [15])
skewed, dense, small = (pg.kronecker_graph(*size, device="cpu") for size in sizes)
cells = np.arange(200 * 200).reshape(200, 200)
sides = np.r_[cells[:-1], cells.T[:-1]].ravel(), np.r_[cells[1:], cells.T[1:]].ravel()
mesh, edges = pg.Graph.from_edges(*sides, device="cpu"), skewed.edges()
pairs, signals = edges[::4], np.random.default_rng(0).normal(size=(small.num_vertices, 32))
start = lambda *words: subprocess.run([sys.executable, *words], check=True, capture_output=True)
scores = folder + "/scores.csv"
kronecker = functools.cache(lambda scale: pg.kronecker_graph(scale, device="cpu"))
fresh = lambda g: pg.Graph.wrap(g.labels, g.csr, g.directed)  # with nothing kept from other calls
kron = lambda scale: kronecker(17 if warming else scale)
some = lambda g, count: np.random.default_rng(0).choice(g.vertices, count)
keep = lambda answer: np.save(f"{folder}/{side}.npy", answer)
thinned = lambda g: pg.sparsify(fresh(g), num_edges=int(0.23 * g.num_edges))

@functools.cache
def real(name):
    g = pg.load(f"{folder}/{name}.pggpu", device="cpu")
    if not isinstance(g, pg.Graph):
        g = pg.Graph.from_edges(*g.to_graph().edge_ends(), device="cpu")
    return g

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

@functools.cache
def measured(g, kind):
    random, m = np.random.default_rng(0), g.num_edges
    pairs = np.random.default_rng(0).choice(g.largest_component().vertices, (20, 2)).tolist()
    if kind != "hops":
        lengths = 1.0 * random.integers(1, 256, m) if kind == "integers" else random.random(m)
        g = pg.Graph.from_edges(*g.edges().T, lengths, device="cpu")
    return g, pairs

search = lambda x: pg.shortest_distances(fresh(x[0]), x[1][0][0], weighted=True)

def paths(x):
    for pair in x[1][: 1 if warming else None]:
        pg.shortest_path(x[0], *pair, weighted=True)

def smoothings(g):
    y = np.random.default_rng(0).normal(size=(g.num_vertices, 8))
    g = fresh(g)
    for strength in np.logspace(-3, 0.5, 1 if warming else 10):
        pg.smooth(g, y, strength, tol=1e-5)

def diamonds(g):
    exact = best(g)
    found = pg.top_pairs(fresh(g), 1000, "diamond").scores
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


def _race(workers: tuple[subprocess.Popen, ...], code: str, seconds: float) -> list[float]:
    inputs = re.findall(r"file_of\(kron\(\d+\)\)|kron\(\d+\)", code)
    inputs += [f"best({each})" for each in inputs if "diamonds" in code]
    # A graph that is given to a public function is wrapped anew for each call.
    code = re.sub(r"(pg\.\w+\()(skewed|dense|small|mesh|(kron|real)\(.*?\))", r"\1fresh(\2)", code)
    for worker in workers:
        _run(worker, f"warming = True; {code}; warming = False; [{', '.join(inputs)}]")
    return race(*(partial(_run, worker, code) for worker in workers), seconds=seconds)


def against(
    commit: str, jobs: list[str], graphs: Graphs, seconds: float = 1
) -> Iterator[tuple[str, float, float]]:
    """Yield each job with its time at the commit, and now. An answer that a job keeps is then in
    the cache's then.npy and now.npy."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    facebook = graphs.folder.resolve() / "facebook_edges.csv"
    with checkout(commit) as old:
        command = [sys.executable, "-c", _WORKER, graphs.cache, facebook, str(graphs.rehearsal)]
        start = partial(subprocess.Popen, **pipes)
        with (
            start([*command, "then"], cwd=old) as before,
            start([*command, "now"], cwd=ROOT) as now,
        ):
            for job in jobs:
                if (name := job.rpartition("-")[2]) in REAL:
                    if not graphs.has(name):
                        continue
                    graphs.file(name)
                yield job, *_race((before, now), (JOBS | LONG_JOBS)[job], seconds)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.versus", description=__doc__)
    parser.add_argument("commit")
    parser.add_argument(
        "jobs", nargs="*", help=f"default: {', '.join(JOBS)}; also {', '.join(LONG_JOBS)}"
    )
    parser.add_argument("--graphs", type=Path, default=ROOT.parent / "shared" / "graphs")
    parser.add_argument("--seconds", type=float, default=2, help="for each side of a short job")
    args = parser.parse_args()
    if unknown := set(args.jobs) - set(JOBS | LONG_JOBS):
        parser.error(f"unknown jobs: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as cache:
        graphs, jobs = Graphs(args.graphs, Path(cache)), args.jobs or list(JOBS)
        print(f"| Job | {args.commit} | Now | Speed |\n| --- | --- | --- | --- |")
        for job, then, now in against(args.commit, jobs, graphs, args.seconds):
            print(f"| {job} | {then:.3g} s | {now:.3g} s | {then / now:.2f}× |", flush=True)


if __name__ == "__main__":
    main()
