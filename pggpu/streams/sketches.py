"""Sketching a graph in one pass over its edges, and scoring edges as they stream past a sketch."""

import math
from collections.abc import Iterator
from typing import Any

from pggpu.backends import get_backend
from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.batches import Batch
from pggpu.graph.labels import Labels
from pggpu.graph.resident import on_device
from pggpu.graph.results import Pairs, bounded
from pggpu.io.edge_batches import edge_batches
from pggpu.similarities.neighborhoods import Neighborhoods, Source
from pggpu.similarities.scores import Scorer
from pggpu.sketches.kinds import layout_of
from pggpu.sketches.settings import (
    DEFAULT_SIZES,
    KINDS,
    SIZES,
    STANDALONE_KINDS,
    check_error,
    make_settings,
)
from pggpu.sketches.sketch import Sketch
from pggpu.sketches.witnesses import no_members
from pggpu.support import checks
from pggpu.support.estimate import normal_quantile
from pggpu.support.progress import task


def sketch_stream(
    edge_batches_or_path: Any,
    kind: str = "auto",
    *,
    size: int | None = None,
    error: float | None = None,
    hashes: int = 1,
    estimator: str = "union",
    bits: int = 8,
    seed: int = 0,
    bipartite: bool = False,
    device: str = "auto",
    progress: bool = False,
    **reading: Any,
) -> Sketch:
    """Sketch an undirected graph in one pass, in memory that does not grow with its edges.

    Parameters
    ----------
    edge_batches_or_path : path or iterable
        An edge list or Parquet file, or batches that are each an array of labels of shape (b, 2).
    kind : {"auto", "bbit", "bloom", "khash", "onehash"}
        The type of sketch. "auto" is "bbit", whose error does not depend on the degrees.
    size : int, optional
        The length of a vertex's row, as in `sketch`. By default it takes 128 bytes.
    error : float, optional
        In place of `size`, a bound on the standard error of any pair's Jaccard score. That takes a
        size of 1 / (4 error²). Not for "bloom".
    hashes : int
        For "bloom", the number of bits that each neighbour sets.
    estimator : {"union", "and"}
        For "bloom", how common neighbours are estimated from two filters. See `pggpu.sketch`.
    bits : {8, 16}
        For "bbit", the width of a register.
    seed : int
        Fixes the random choices.
    bipartite : bool
        Sketch the first ends of the edges by the second, as for a `Bipartite`.
    device : str
        "auto", "cpu", "cuda" or "cuda:N".
    progress : bool
        Show a progress line on standard error.
    **reading : dict
        For a file, the options of `read_graph` that say how to read it, such as `columns`.

    Returns
    -------
    Sketch
        With no graph. Its table is the one that `sketch` makes from the whole graph, whatever the
        order of the edges, and however often each is repeated in either direction.

    Examples
    --------
    >>> batches = [[("ann", "bob"), ("ann", "cy")], [("dee", "bob"), ("dee", "cy")]]
    >>> sketch = pg.sketch_stream(batches)
    >>> pg.similarity(sketch, [("ann", "dee"), ("ann", "bob")]).round(1)
    array([1., 0.])
    """
    if kind in KINDS and kind not in STANDALONE_KINDS:
        raise ValueError(
            f"the kind {kind!r} needs the graph; stream one of {', '.join(STANDALONE_KINDS)}"
        )
    kind = checks.one_of("sketch kind", kind, ("auto", *STANDALONE_KINDS))
    kind, error = "bbit" if kind == "auto" else kind, check_error(error, size)
    if error is not None:
        size = _size_for(kind, error)
    elif size is None:
        size = DEFAULT_SIZES[kind] // (2 if bits == 16 else 1)
    settings = make_settings(
        kind,
        size,
        hashes=hashes,
        estimator=estimator,
        bits=bits,
        seed=seed,
        bipartite=checks.flag("bipartite", bipartite),
    )
    backend = get_backend(device)
    batches = edge_batches(
        backend, edge_batches_or_path, reading, "sketch_stream", bipartite=bipartite
    )
    with backend.activate(), task("Sketching", progress):
        empty = layout_of(backend, settings).new_table(0)
        made = Sketch.alone(Labels(backend, 0), settings, empty, None, no_members(backend, 0))
        for batch in batches:
            made.add(batch)
        return made.detach()  # which sorts the rows


def _size_for(kind: str, error: float) -> int:
    """A share among k draws has a standard error of at most 1 / (2 √k)."""
    if kind == "bloom":
        raise ValueError(
            "a Bloom filter's error depends on the degrees, which a stream does not tell in "
            "advance: give a size, from sketch_size, or use bbit"
        )
    sizes = SIZES[kind]
    size = math.ceil(min(0.5 / error, 2.0**31) ** 2 / sizes.step) * sizes.step
    if size > sizes.largest:
        raise ValueError(
            f"for an error of {error:g}, a streamed {kind} sketch needs a size of {size:,}, but "
            f"the largest is {sizes.largest:,}"
        )
    return size


@accepts(Graph, Bipartite, Sketch, formerly="sketch")
def similarity_stream(
    source: Source,
    edge_batches_or_path: Any,
    measure: str = "jaccard",
    *,
    intervals: bool = False,
    confidence: float = 0.95,
    **reading: Any,
) -> Iterator[Pairs]:
    """Score a stream of pairs, a batch at a time.

    Parameters
    ----------
    source : Sketch, Graph or Bipartite
        What to score the pairs by. A graph must be undirected, and gives exact scores. A sketch is
        used as it is at this call, whatever updates it later.
    edge_batches_or_path : path or iterable
        An edge list or Parquet file, or batches that are each an array of labels of shape (b, 2).
    measure : str
        One of the measures of `similarity`.
    intervals : bool
        Also return a lower and an upper bound for each score.
    confidence : float
        The chance that a pair's bounds hold its true score.
    **reading : dict
        For a file, the options of `read_graph` that say how to read it, such as `columns`.

    Yields
    ------
    Pairs
        A batch's labels as they came, repeats included. With `intervals`, the scores are `Bounds`.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1, 2, 2], [1, 2, 0, 3])
    >>> for pairs, scores in pg.similarity_stream(g, [[(0, 1), (0, 3)], [(2, 3)]]):
    ...     print(pairs.tolist(), scores.round(2))
    [[0, 1], [0, 3]] [0.33 0.5 ]
    [[2, 3]] [0.]
    """
    backend, labels, z = source.backend, source.labels, normal_quantile(confidence)
    batches = edge_batches(backend, edge_batches_or_path, reading, "similarity_stream", labels)
    scorer = Scorer(
        Neighborhoods.of(source), measure, z if checks.flag("intervals", intervals) else None
    )

    def scored(batch: Batch) -> Pairs:
        us, vs = batch.ends(lambda ends: labels.locate(ends, "the edges"))
        return Pairs(labels.pairs(us, vs), bounded(scorer.of_pairs(us, vs)))

    return on_device(backend, map(scored, batches))
