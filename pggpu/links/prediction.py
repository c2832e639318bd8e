"""Link prediction: each vertex's best non-neighbours.

Only a vertex two hops away has a common neighbour, so those are the candidates. A graph ranks all
of them. A sketch ranks a shortlist, found through a sample of each vertex's neighbours, since
estimating every candidate would cost more than the exact answer.
"""

from typing import Any

from pggpu.backends.contracts.tables import Sets
from pggpu.graph import Graph, accepts
from pggpu.graph.results import Pairs
from pggpu.graph.two_hops import Ranked, best_of_each, joined, results_in_batches, whole_query
from pggpu.similarities.hubs import rank_around_hubs
from pggpu.similarities.measures import MEASURES
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.scores import Scorer
from pggpu.sketches.minhash import OneHashLayout, OneHashRows
from pggpu.sketches.settings import Settings
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.progress import task
from pggpu.support.ragged import Csr

_SHORTLIST = 4  # candidates for each result wanted from a sketch
_FEWEST_SAMPLED = 64  # neighbours through which a shortlist is found


@accepts(Graph, Sketch)
def predict_links(
    source: Graph | Sketch,
    k: int = 10,
    vertices: Any = None,
    measure: str = "adamic_adar",
    *,
    progress: bool = False,
) -> Pairs:
    """Return each vertex's `k` best non-neighbours, among those that share a neighbour with it.

    Parameters
    ----------
    source : Graph or Sketch
        An undirected graph, for the exact answer, or a sketch that still has its graph.
    k : int
        The most results for a vertex. One with fewer candidates gets fewer.
    vertices : array_like of labels, optional
        The vertices to predict for. By default all.
    measure : str
        How to score a candidate, as in `similarity`.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Pairs
        The labels of a vertex and a candidate. Vertices come in the order given, each with its best
        candidate first. Ties go to the smaller label.

    Notes
    -----
    A sketch ranks only a shortlist of 4k candidates, which are found through a sample of at least
    64 of the vertex's neighbours.

    Beyond the output, the CPU takes up to four times the graph's memory, and 18 bytes a vertex for
    each thread. A GPU needs scratch memory only for hubs.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 0, 1, 1, 2], [2, 3, 2, 3, 4])
    >>> pairs, scores = pg.predict_links(g, vertices=[0], measure="common_neighbors")
    >>> pairs.tolist(), scores.tolist()
    ([[0, 1], [0, 4]], [2.0, 1.0])
    """
    sets, k = Neighborhoods.of(source), checks.integer("k", k, 0)
    backend, g, scorer = sets.backend, sets.need_edges(), Scorer(sets, measure)
    sketch = sets.sketch if sets.is_estimated else None
    sources, plain = g.labels.locate_all(vertices), g.csr._replace(weights=None)
    width = k * _SHORTLIST if sketch else k
    query = whole_query(
        backend, plain, sources, width, score=MEASURES[measure].scale, middle_weights=scorer.weights
    )
    query = query._replace(skip_neighbors=True, skip_self=True)

    def rescored(shortlist: Ranked) -> Ranked:
        owners, targets, _ = shortlist
        return best_of_each(backend.xp, owners, targets, scorer.scores(sources[owners], targets), k)

    with task("Links", progress):
        if sketch:
            query = query._replace(first=_sampled_neighbors(g, sketch) or plain)
            found = joined(backend.xp, map(rescored, results_in_batches(backend, query)))
        else:
            found = rank_around_hubs(backend, query)
    owners, targets, scores = found
    return Pairs(g.labels.pairs(sources[owners], targets), scores)


def _sampled_neighbors(g: Graph, sketch: Sketch) -> Csr | None:
    """Sample as many neighbours as the sketch has words for a vertex, unless that is all."""
    size = max(sketch.nbytes // 4 // max(g.num_vertices, 1), _FEWEST_SAMPLED)
    if g.num_edges == 0 or size >= int(g.degrees.max()):
        return None
    layout = OneHashLayout(g.backend, Settings("onehash", size, seed=sketch.seed))
    return OneHashRows.from_sets(layout, Sets(g.csr)).members()
