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
    combine: str = "max",
    seed: int = 0,
    client: Any = None,
    device: str = "auto",
    progress: bool = False,
    **reading: Any,
) -> Graph:
    """Return a sparsifier, on the CPU. The options are those of `pggpu.sparsify_stream`.

    Partitions are read once and are never shuffled: only samples travel.
    """
    resampler = make_resampler(epsilon, num_edges, gamma, combine, seed)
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
