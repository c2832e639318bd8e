"""Sparsifying a graph in one pass over its edges."""

from collections.abc import Iterator
from typing import Any

from pggpu.backends import Backend, get_backend
from pggpu.graph import Graph, edgelist
from pggpu.graph.edgelist import EdgeList
from pggpu.io.blocks import read_blocks
from pggpu.io.edge_batches import given_batches, is_path
from pggpu.io.graph_files import number_edges
from pggpu.io.options import ReadOptions
from pggpu.io.streams import FilePath, blaming
from pggpu.spectral.resampling import COMBINE_MODES, Resampler
from pggpu.spectral.sparsify import check_size
from pggpu.support import checks
from pggpu.support import progress as progress_line


def make_resampler(
    epsilon: float | None, num_edges: int | None, gamma: float, combine: str, seed: int
) -> Resampler:
    gamma = checks.not_negative("gamma", gamma)
    checks.one_of("combine", combine, COMBINE_MODES)
    return Resampler(*check_size(epsilon, num_edges), gamma, combine, checks.seed(seed))


def sparsify_stream(
    edge_batches_or_path: Any,
    epsilon: float | None = None,
    num_edges: int | None = None,
    gamma: float = 0.0,
    *,
    combine: str = "max",
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
    **reading: Any,
) -> Graph:
    """Sparsify an undirected graph in one pass, in memory that does not grow with its edges.

    `epsilon`, `num_edges` and `gamma` are as in `sparsify`. The edges are gone by the end, so ε is
    checked only against the last sample of them.

    Parameters
    ----------
    edge_batches_or_path : path or iterable
        An edge list or Parquet file; or batches, each (b, 2) labels or (labels, weights).
    combine : {"max", "sum"}
        With "max", an edge that recurs, in either direction and in any batch, is one edge. Its
        listings should agree on its weight. With "sum", their weights add up.
    **reading
        For a file, the options of `read_graph` that say how to read it.
    """
    resampler = make_resampler(epsilon, num_edges, gamma, combine, seed)
    backend, source = get_backend(device), edge_batches_or_path
    if is_path(source, reading, "sparsify_stream"):
        batches = file_batches(backend, source, reading.pop("format", None), ReadOptions(**reading))
    else:
        given = given_batches(backend, source)
        batches = (edgelist.from_arrays(backend, us, vs, ws, None) for us, vs, ws, _ in given)
    with backend.activate(), progress_line.task("Sparsifying", progress):
        return resampler.finished(resampler.reduced(backend, batches, "stream"))


def file_batches(
    backend: Backend,
    path: FilePath,
    format: str | None,
    options: ReadOptions,
    directed: bool = False,
) -> Iterator[EdgeList]:
    for block in read_blocks(path, format, options):
        with blaming(path):
            edges = number_edges(backend, block, directed)
        yield edges
