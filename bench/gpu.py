"""The GPU against the CPU, and against cuGraph where that is installed."""

import importlib.util
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import pggpu as pg
from bench.measure import BETWEENNESS_SOURCES, JOBS, Bench, Result, race


def _cugraph_jobs(g: pg.Graph) -> dict[str, Callable[[], Any]]:
    """Return cuGraph's twins of some jobs, on a graph that it has built already."""
    if importlib.util.find_spec("cugraph") is None:
        return {}
    import cudf
    import cugraph

    sources, targets = g._edge_ends()
    edges, graph = cudf.DataFrame({"first": sources, "second": targets}), cugraph.Graph()
    graph.from_cudf_edgelist(edges, source="first", destination="second", renumber=False)
    return {
        "Triangles": partial(cugraph.triangle_count, graph),
        "Jaccard of every edge": partial(cugraph.jaccard, graph, edges),
        "Betweenness": partial(cugraph.betweenness_centrality, graph, k=BETWEENNESS_SOURCES),
        "PageRank": partial(cugraph.pagerank, graph, tol=1e-8, max_iter=500),
    }


def against_the_cpu(bench: Bench) -> Iterator[Result]:
    if bench.gpu is None:
        print("There is no usable GPU, so nothing is measured here.")
        return
    for name, g in bench.large.items():
        peers = _cugraph_jobs(g)
        for title, job in JOBS.items():
            np.testing.assert_allclose(
                *(pg.to_numpy(job(each)) for each in (g.to(bench.gpu), g)), rtol=1e-6, atol=1e-8
            )
            (cpu,), gpu = race(partial(job, g)), bench.gpu_seconds(g, job)
            yield Result(
                f"{title}: GPU against CPU", name, cpu / gpu, "×", None, None, cpu, None, gpu
            )
            if title in peers:
                peer = bench.gpu_seconds(g, lambda _, peer=peers[title]: peer())
                what = f"{title}: GPU against cuGraph"
                yield Result(what, name, peer / gpu, peer_seconds=peer, gpu_seconds=gpu)
