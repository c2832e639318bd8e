"""The sampled neighbourhoods on which GraphSAGE trains (Hamilton, Ying and Leskovec, 2017)."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from pggpu.backends import Backend
from pggpu.backends.contracts.csr import MAX_VERTICES
from pggpu.graph import Graph, accepts
from pggpu.graph.kept import inward
from pggpu.graph.sorting import run_starts
from pggpu.support import checks
from pggpu.support.arrays import Array, Totals, Vertices
from pggpu.support.ragged import Csr, offsets_of
from pggpu.support.seeds import derive_keys

_ALL = -1


@accepts(Graph, directed=True)
def sample_neighbors(
    g: Graph, vertices: Any, fanouts: Iterable[int], *, seed: int = 0
) -> tuple[Array, Array]:
    """Sample the neighbourhoods of some vertices, as one batch for a graph neural network.

    The batch is laid out as those of PyTorch Geometric's `NeighborLoader` are.

    Parameters
    ----------
    g : Graph
        Weights are ignored. In a directed graph messages follow the arcs, so a vertex's
        predecessors are sampled.
    vertices : array_like of shape (s,)
        The labels of the seeds, for which the model will predict.
    fanouts : list of int
        For each hop, how many neighbours to draw for every vertex that the hop before found,
        uniformly and without replacement. A vertex that has no more, or a fan-out of -1, gives all.
    seed : int
        Fixes the random choices, on any device and number of threads. Give each batch its own, or a
        vertex will draw the same neighbours every time.

    Returns
    -------
    vertices : array of shape (b,)
        Labels: the seeds as they were given, and then each other vertex once, in the order in which
        they were found.
    edge_index : int64 array of shape (2, e)
        Positions in those `vertices`, hop by hop. The first row has the neighbours that were drawn,
        and the second the vertices that drew them, so messages flow toward the seeds.

    Notes
    -----
    A batch takes time in proportion to its own size, whatever the degrees. The first call on a
    directed graph also reverses its arcs, which the graph keeps.

    Examples
    --------
    >>> g = pg.Graph.from_edges([10, 20, 30], [20, 30, 40])
    >>> vertices, edge_index = pg.sample_neighbors(g, [40], [5, 5])
    >>> vertices
    array([40, 30, 20])
    >>> edge_index
    array([[1, 2, 0],
           [0, 1, 1]])
    """
    if not isinstance(fanouts, Iterable) or getattr(fanouts, "ndim", 1) == 0:
        raise TypeError(f"fanouts must be a list with a number for each hop, not {fanouts!r}")
    limits = [checks.integer("a fan-out", each, _ALL) for each in fanouts]
    keys = derive_keys(checks.seed(seed), "neighbors", len(limits)).tolist()
    backend, xp, found = g.backend, g.backend.xp, g.labels.locate_all(vertices)
    csr, done = inward(g, g.csr._replace(weights=None)), 0
    edges = [xp.empty((2, 0), np.int64)]
    for limit, key in zip(limits, keys, strict=True):
        if done == len(found):
            break
        sizes = csr.sizes_at(found[done:])
        offsets = offsets_of(xp, sizes if limit == _ALL else xp.minimum(sizes, min(limit, 2**31)))
        checks.integer("the size of a batch", len(found) + int(offsets[-1]), 0, MAX_VERTICES)
        drawn = backend.walks.sample_rows(csr, found[done:], offsets, key)
        targets = backend.csr.arc_sources(Csr(offsets, drawn)).astype(np.int64) + done
        done, (found, sources) = len(found), _numbered(backend, found, drawn)
        edges.append(xp.stack([sources, targets]))
    return g.labels.at(found), xp.concatenate(edges, axis=1)


def _numbered(backend: Backend, found: Vertices, drawn: Vertices) -> tuple[Vertices, Totals]:
    """Append the drawn vertices that are new, and return the first place of each drawn one.

    This sorts, since a table with a slot for each vertex would cost more than a batch.
    """
    xp, both = backend.xp, backend.xp.concatenate([found, drawn])
    keys = both.astype(np.int64) << 32 | xp.arange(len(both))
    keys.sort()
    order, is_first = keys & 0xFFFFFFFF, run_starts(xp, keys >> 32)
    firsts, stays = order[xp.flatnonzero(is_first)], xp.zeros(len(both), bool)
    stays[firsts], stays[: len(found)] = True, True  # a repeated seed keeps its place
    places = xp.empty(len(both), np.int64)
    places[order] = xp.cumsum(stays)[firsts][xp.cumsum(is_first) - 1] - 1
    return both[xp.flatnonzero(stays)], places[len(found) :]
