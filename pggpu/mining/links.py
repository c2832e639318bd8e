"""Link prediction: each vertex's best non-neighbours.

Only a vertex two hops away has a common neighbour, so those are the candidates. A graph ranks all
of them. A sketch ranks a shortlist, found through a sample of each vertex's neighbours, since
estimating every candidate would cost more than the exact answer.
"""

from typing import Any

import numpy as np

from pggpu.backends.contracts.tables import Sets
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.graph import Graph
from pggpu.mining.measures import MEASURES, check_measure
from pggpu.mining.ranking import BATCH_RESULTS, two_hop_results
from pggpu.mining.similarity import Scorer
from pggpu.sketches.minhash import OneHashLayout, OneHashRows
from pggpu.sketches.settings import Settings
from pggpu.sketches.sketch import Sketch, graph_behind, on_graph_or_sketch
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_SHORTLIST = 4  # candidates for each result wanted from a sketch
_FEWEST_SAMPLED = 64  # neighbours through which a shortlist is found


@on_graph_or_sketch
def predict_links(
    source: Graph | Sketch,
    k: int = 10,
    vertices: Any = None,
    measure: str = "adamic_adar",
    *,
    progress: bool = False,
) -> tuple[Array, Array]:
    """Return each vertex's `k` best non-neighbours, among those that share a neighbour with it.

    Parameters
    ----------
    source : Graph or Sketch
    k : int
        A vertex with fewer candidates gets fewer rows.
    vertices : labels, optional
        By default all.
    measure : str
        As in `similarity`.

    Returns
    -------
    pairs : (p, 2) labels
        A vertex and a candidate. Vertices come in the order given, each with its best candidate
        first; ties go to the smaller label.
    scores : float64 array
    """
    g, k = graph_behind(source, "predict_links"), checks.integer("k", k, 0)
    source = g if isinstance(source, Sketch) and source.kind == "exact" else source
    backend, xp, n = g.backend, g.backend.xp, g.num_vertices
    scorer = Scorer(source, check_measure(measure))
    sources = xp.arange(n, dtype=np.int32) if vertices is None else _locate(g, vertices)
    width = min(k * _SHORTLIST if isinstance(source, Sketch) else k, n)
    found = [(sources[:0], sources[:0], xp.empty(0, np.float64))]

    with task("Links", progress):
        first = _sampled_neighbors(g, source) if isinstance(source, Sketch) else g.csr
        rows = BATCH_RESULTS // max(width, 1) + 1
        for start in range(0, len(sources) if width else 0, rows):
            batch = sources[start : start + rows]
            query = TwoHopQuery(
                first._replace(weights=None),
                g.csr._replace(weights=None),
                batch,
                limits=xp.full(len(batch), n, np.int32),
                width=width,
                score=MEASURES[measure],
                middle_weights=scorer.weights,
                skip_neighbors=True,
            )
            owners, targets, scores = two_hop_results(backend, query)
            if isinstance(source, Sketch):
                scores = scorer.scores(batch[owners], targets)
                best = _best_of_each(xp, owners, targets, scores, k)
                owners, targets, scores = owners[best], targets[best], scores[best]
            found.append((batch[owners], targets, scores))
    us, vs, scores = (xp.concatenate(parts) for parts in zip(*found, strict=True))
    return g.labels.pairs(us, vs), scores


def _locate(g: Graph, vertices: Any) -> Array:
    positions = g.labels.locate(vertices, "vertices")
    if positions.ndim > 1:
        raise ValueError(f"vertices must be one-dimensional, but has shape {positions.shape}")
    return positions.reshape(-1)


def _sampled_neighbors(g: Graph, sketch: Sketch) -> Csr:
    """Sample as many neighbours as the sketch has words for a vertex."""
    size = max(sketch.nbytes // 4 // max(g.num_vertices, 1), _FEWEST_SAMPLED)
    if g.num_edges == 0 or size >= int(g.degrees.max()):
        return g.csr
    layout = OneHashLayout(g.backend, Settings("onehash", size, seed=sketch.seed))
    return OneHashRows.from_sets(layout, Sets(g.csr)).members()


def _best_of_each(xp: Any, owners: Array, targets: Array, scores: Array, k: int) -> Array:
    """`owners` is sorted. Return the positions of each one's best `k`, in order."""
    order = xp.argsort(targets, kind="stable")
    for key in (-scores, owners):
        order = order[xp.argsort(key[order], kind="stable")]
    return order[xp.arange(len(order)) - xp.searchsorted(owners, owners) < k]
