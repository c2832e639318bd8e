"""The GPU against the CPU, and against cuGraph where that is installed."""

import importlib.util
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import pggpu as pg
from bench.measure import BETWEENNESS_SOURCES, JOBS, Bench, Result, race

_FLOAT32_TOLERANCE = 1e-5  # cuGraph ranks an unweighted graph in float32


def _twins(g: pg.Graph) -> dict[str, tuple[Callable[[pg.Graph], Any], Callable[[], Any]]]:
    """Pair jobs of ours with cuGraph's, which get a graph that is built already."""
    if importlib.util.find_spec("cugraph") is None:
        return {}
    import cudf
    import cugraph

    edges = cudf.DataFrame(dict(zip(("first", "second"), g.edge_ends(), strict=True)))
    graph, transposed = cugraph.Graph(), cugraph.Graph()
    for each in (graph, transposed):
        each.from_cudf_edgelist(
            edges, "first", "second", renumber=False, store_transposed=each is transposed
        )
    return {
        "Triangles at each vertex": (pg.vertex_triangles, partial(cugraph.triangle_count, graph)),
        "Jaccard of every edge": (pg.similarity, partial(cugraph.jaccard, graph, edges)),
        "Betweenness": (
            JOBS["Betweenness"],
            partial(cugraph.betweenness_centrality, graph, k=BETWEENNESS_SOURCES),
        ),
        "PageRank": (
            partial(pg.pagerank, tol=_FLOAT32_TOLERANCE),
            partial(cugraph.pagerank, transposed, tol=_FLOAT32_TOLERANCE, max_iter=500),
        ),
    }


def against_the_cpu(bench: Bench) -> Iterator[Result]:
    if bench.gpu is None:
        print("There is no usable GPU, so nothing is measured here.")
        return
    for name, g in bench.large.items():
        for title, job in JOBS.items():
            np.testing.assert_allclose(
                *(pg.to_numpy(job(each)) for each in (g.to(bench.gpu), g)), rtol=1e-6, atol=1e-8
            )
            (cpu,), gpu = race(partial(job, g)), bench.gpu_seconds(g, job)
            what = f"{title}: GPU against CPU"
            yield Result(what, name, cpu / gpu, cpu_seconds=cpu, gpu_seconds=gpu)
        for title, (ours, theirs) in _twins(g).items():
            gpu, peer = bench.gpu_seconds(g, ours), bench.gpu_seconds(g, lambda _, f=theirs: f())
            what = f"{title}: GPU against cuGraph"
            yield Result(what, name, peer / gpu, peer_seconds=peer, gpu_seconds=gpu)
