"""The GPU against the CPU, and against cuGraph where that is installed."""

import importlib.util
from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

import pggpu as pg
from bench.figures import Figure, Table
from bench.graphs import GENERATED
from bench.measure import BETWEENNESS_SOURCES, JOBS, Bench, on
from bench.stopwatch import race
from pggpu.backends.cuda.runtime.library import one_line

_FLOAT32_TOLERANCE = 1e-5  # cuGraph ranks an unweighted graph in float32
_TWINS = {  # our job, and then cuGraph's, from its module, its graph and the table of edges
    "Triangles at each vertex": (pg.vertex_triangles, lambda cu, g, _: cu.triangle_count(g)),
    "Jaccard of every edge": (pg.similarity, lambda cu, g, edges: cu.jaccard(g, edges)),
    "Betweenness": (
        JOBS["Betweenness"],
        lambda cu, g, _: cu.betweenness_centrality(g, k=BETWEENNESS_SOURCES),
    ),
    "PageRank": (
        partial(pg.pagerank, tol=_FLOAT32_TOLERANCE),
        lambda cu, g, _: cu.pagerank(g, tol=_FLOAT32_TOLERANCE, max_iter=500),
    ),
}


def _against_the_cpu(bench: Bench, name: str, g: pg.Graph, title: str) -> Iterator[Figure]:
    job = JOBS[title]
    answers = (pg.to_numpy(job(each)) for each in (g.to(bench.gpu), g))
    np.testing.assert_allclose(*answers, rtol=1e-6, atol=1e-8)
    (cpu,), gpu = race(on(g, job), seconds=2), bench.gpu_seconds(g, job)
    return Table(f"The GPU against the CPU, on {name}", "Job").race(title, gpu, {"CPU": cpu})


def _against_cugraph(bench: Bench, name: str, g: pg.Graph, title: str) -> Iterator[Figure]:
    """Both get a graph that is built already."""
    import cudf
    import cugraph

    (ours, theirs), twin = _TWINS[title], cugraph.Graph()
    edges = cudf.DataFrame(dict(zip(("first", "second"), g.edge_ends(), strict=True)))
    twin.from_cudf_edgelist(
        edges, "first", "second", renumber=False, store_transposed=title == "PageRank"
    )
    gpu, peer = (
        bench.gpu_seconds(g, ours),
        bench.gpu_seconds(g, lambda _: theirs(cugraph, twin, edges)),
    )
    return Table(f"The GPU against cuGraph, on {name}", "Job").race(title, gpu, {"cuGraph": peer})


def against_the_cpu(bench: Bench) -> Iterator[Figure]:
    if bench.gpu is None:
        print("There is no usable GPU, so nothing is measured here.")
        return
    races, failures = [(_against_the_cpu, title) for title in JOBS], []
    has_cugraph = importlib.util.find_spec("cugraph") is not None
    races += [(_against_cugraph, title) for title in _TWINS if has_cugraph]
    for (name, g), (measure, title) in product(bench.large(*GENERATED).items(), races):
        try:
            yield from measure(bench, name, g, title)
        except Exception as error:  # the other jobs are still worth timing
            failures.append(f"- {title} on {name}, in {measure.__name__}: {one_line(error)}")
    if not has_cugraph:
        print("\ncuGraph is not installed, so it was not timed.")
    if failures:
        raise SystemExit("\n".join(["\nThese failed:\n", *failures]))
