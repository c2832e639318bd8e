"""Sparsifying a graph in one pass over its edges."""

from collections.abc import Iterator
from typing import Any

from pggpu.backends import Backend, get_backend
from pggpu.graph import Graph, edgelist
from pggpu.graph.edgelist import EdgeList
from pggpu.io.blocks import read_blocks
from pggpu.io.edge_batches import counted, given_batches, is_path
from pggpu.io.graph_files import number_edges
from pggpu.io.options import ReadOptions
from pggpu.io.streams import FilePath, blaming
from pggpu.spectral.resampling import COMBINE_MODES, Resampler
from pggpu.spectral.sparsify import check_size
from pggpu.support import checks
from pggpu.support import progress as progress_line


def make_resampler(
    epsilon: float | None,
    num_edges: int | None,
    gamma: float,
    combine: str,
    seed: int,
    weighted: bool,
) -> Resampler:
    gamma, weighted = checks.not_negative("gamma", gamma), checks.flag("weighted", weighted)
    checks.one_of("combine", combine, COMBINE_MODES)
    return Resampler(*check_size(epsilon, num_edges), gamma, combine, checks.seed(seed), weighted)


def sparsify_stream(
    edge_batches_or_path: Any,
    epsilon: float | None = None,
    num_edges: int | None = None,
    gamma: float = 0.0,
    *,
    weighted: bool = True,
    combine: str = "max",
    seed: int = 0,
    device: str = "auto",
    progress: bool = False,
    **reading: Any,
) -> Graph:
    """Sparsify an undirected graph in one pass, in memory that does not grow with its edges.

    Parameters
    ----------
    edge_batches_or_path : path or iterable
        An edge list or Parquet file, or batches. A batch is an array of labels of shape (b, 2), or
        a tuple of that and its b weights.
    epsilon : float, optional
        The `spectral_error` to stay within. Without `num_edges`, the default is 0.5.
    num_edges : int, optional
        The number of edges to keep, in place of `epsilon`.
    gamma : float
        A ridge added to the Laplacian, which lets more edges go. See `pggpu.sparsify`.
    weighted : bool
        False counts every listing as 1.
    combine : {"max", "sum"}
        What an edge means that recurs, in either direction and in any batch. With "max" it is one
        edge. With "sum" its weights add up, and a listing without a weight counts as 1.
    seed : int
        Fixes the random choices.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.
    **reading : dict
        For a file, the options of `read_graph` that say how to read it, such as `columns`.

    Returns
    -------
    Graph
        Some of the edges, with new weights.

    Notes
    -----
    For n vertices and an error of ε, it keeps a sample of about 3 n ln n / ε² edges. When new edges
    have grown that by three quarters, it estimates resistances and thins the sample, as the DisRe
    method does: an edge's probability only falls, and it survives with the ratio of new to old. At
    the end `sparsify` reduces the sample, aiming at 0.85 ε. The graph is gone by then, so ε is
    checked only against the last sample.

    With "max", an edge's random number is a hash of its ends, so it counts once even if it had been
    dropped. Its listings should agree on its weight. If they are seen to differ, there is a
    warning, and the largest that is still held is used.

    Examples
    --------
    >>> edges = np.transpose(np.triu_indices(200, 1))  # all 19,900 pairs of 200 vertices
    >>> h = pg.sparsify_stream(np.array_split(edges, 4), num_edges=2000)
    >>> h.num_vertices, h.num_edges
    (200, 2000)
    """
    resampler = make_resampler(epsilon, num_edges, gamma, combine, seed, weighted)
    backend, source = get_backend(device), edge_batches_or_path
    if is_path(source, reading, "sparsify_stream"):
        format = reading.pop("format", None)
        batches = counted(file_batches(backend, source, format, ReadOptions(**reading)))
    else:
        given = given_batches(backend, source, ReadOptions(**reading))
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
