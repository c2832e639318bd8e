"""DisRe's tree: each partition is sampled, and samples are merged and thinned two at a time."""

from typing import Any

from pggpu.backends import Backend, get_backend
from pggpu.distributed.cluster import Cluster
from pggpu.distributed.edges import Bucket, Edges
from pggpu.distributed.partitions import Partition, partitions_of
from pggpu.graph import Graph
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels
from pggpu.spectral.resampling import Resampler, Sample
from pggpu.streams.sparsify import make_resampler
from pggpu.support import progress as progress_line


def sparsify(
    edges: Any,
    epsilon: float | None = None,
    num_edges: int | None = None,
    gamma: float = 0.0,
    *,
    weighted: bool = True,
    combine: str = "max",
    seed: int = 0,
    client: Any = None,
    device: str = "auto",
    progress: bool = False,
    **reading: Any,
) -> Graph:
    """Sparsify an undirected graph on a cluster, as `pggpu.sparsify_stream` does on one machine.

    Each partition is read once and sampled. The samples are then merged and thinned two at a time,
    so only samples travel between workers, and one worker must be able to merge two of them.

    Parameters
    ----------
    edges : Edges, path, list of paths or Dask DataFrame
        An undirected graph: the result of `read_edges`, or anything that it reads.
    epsilon : float, optional
        The `spectral_error` to stay within. Without `num_edges`, the default is 0.5.
    num_edges : int, optional
        The number of edges to keep, in place of `epsilon`.
    gamma : float
        A ridge added to the Laplacian, which lets more edges go. See `pggpu.sparsify`.
    weighted : bool
        False counts every listing as 1.
    combine : {"max", "sum"}
        Whether an edge that recurs is one edge, or its weights add up.
    seed : int
        Fixes the random choices.
    client : distributed.Client, optional
        The cluster to work on. By default, the current client.
    device : str
        The device that each worker uses: "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.
    **reading : dict
        For files, the options of `read_graph` that say how to read them.

    Returns
    -------
    Graph
        Some of the edges, with new weights, on the CPU.

    Examples
    --------
    >>> pg.write_graph(pg.Graph.from_edges(*np.triu_indices(50, 1)), "edges.csv")  # 1,225 edges
    >>> with pg.distributed.local_client(1):
    ...     pg.distributed.sparsify("edges.csv", num_edges=400)
    <Graph: 50 vertices, 400 edges, undirected, weighted, on cpu>
    """
    resampler = make_resampler(epsilon, num_edges, gamma, combine, seed, weighted)
    if isinstance(edges, Edges):
        if edges.directed or reading:
            raise ValueError("sparsify needs undirected edges, and takes no options of read_edges")
        cluster, labels = edges.cluster, edges.cluster.given(edges.labels)
        buckets = enumerate(edges.buckets.values())
        leaves = [
            cluster.task(_sample_bucket, each, labels, str(i), resampler) for i, each in buckets
        ]
    else:
        cluster = Cluster(client, device)
        parts = enumerate(partitions_of(cluster, edges, reading))
        leaves = [cluster.task(_sample_partition, part, str(i), resampler) for i, part in parts]
    with progress_line.task("Sparsifying", progress):
        root = cluster.reduce(_merge_samples, leaves, resampler)
        return cluster.compute([cluster.task(_finish, root, resampler)])[0]


def _sample(backend: Backend, batches: Any, name: str, resampler: Resampler) -> Sample:
    return resampler.thinned(resampler.reduced(backend, batches, name), name).to(get_backend("cpu"))


def _sample_partition(backend: Backend, part: Partition, name: str, resampler: Resampler) -> Sample:
    return _sample(backend, part.batches(backend), name, resampler)


def _sample_bucket(
    backend: Backend, bucket: Bucket, labels: Labels, name: str, resampler: Resampler
) -> Sample:
    return _sample(backend, [EdgeList(labels.to(backend), *bucket.to(backend))], name, resampler)


def _merge_samples(
    backend: Backend, first: Sample, second: Sample, name: str, resampler: Resampler
) -> Sample:
    merged = resampler.merged([first.to(backend), second.to(backend)])
    return resampler.thinned(merged, name).to(get_backend("cpu"))


def _finish(backend: Backend, sample: Sample, resampler: Resampler) -> Graph:
    return resampler.finished(sample.to(backend)).to("cpu")
