"""How well a measure predicts links, judged on edges that it was not shown."""

from dataclasses import dataclass

import numpy as np

from pggpu.graph import Graph, on_undirected_graph
from pggpu.graph.edgelist import EdgeList
from pggpu.mining.measures import check_measure
from pggpu.mining.similarity import Scorer
from pggpu.sketches.making import sketch as make_sketch
from pggpu.support import checks
from pggpu.support.arrays import Array
from pggpu.support.progress import task
from pggpu.support.seeds import derive_key, random_fractions


@dataclass(frozen=True, kw_only=True)
class LinkEvaluation:
    """The result of `evaluate_links`.

    Attributes
    ----------
    auc : float
        The chance that a held-out edge outscores a non-edge, a tie counting half.
    hits_at_k : float
        The share of held-out edges that score above the `k`-th best of the non-edges.
    k : int
    held_out : int
        The number of held-out edges, and of non-edges.
    """

    auc: float
    hits_at_k: float
    k: int
    held_out: int


@on_undirected_graph
def evaluate_links(
    g: Graph,
    measure: str = "adamic_adar",
    *,
    holdout: float = 0.1,
    k: int = 50,
    sketch: str | None = None,
    budget: float = 0.25,
    seed: int = 0,
    progress: bool = False,
) -> LinkEvaluation:
    """Remove a random share `holdout` of the edges, and score them and as many random non-edges.

    Scores come from the remaining graph: exactly, or from a sketch of the kind `sketch` and the
    given `budget`. A seed chooses the same pairs for every measure and sketch.
    """
    check_measure(measure)
    k, seed = checks.integer("k", k, 1), checks.seed(seed)
    count = round(checks.positive("holdout", holdout, below=1) * g.num_edges)
    if count == 0:
        raise ValueError(f"a share of {holdout:g} of {g.num_edges:,} edges holds out none")
    xp, (us, vs) = g.backend.xp, g.edge_ends()
    with task("Evaluating", progress):
        order = xp.argsort(random_fractions(xp, derive_key(seed, "held out"), 0, g.num_edges))
        hidden, shown = order[:count], order[count:]
        rest = Graph.build(EdgeList(g.labels, us[shown], vs[shown], None), directed=False)
        source = rest if sketch is None else make_sketch(rest, sketch, budget=budget, seed=seed)
        scorer = Scorer(source, measure)
        edges = scorer.scores(us[hidden], vs[hidden])
        others = xp.sort(scorer.scores(*_non_edges(g, us, vs, count, seed)))

    beaten = xp.searchsorted(others, edges) + xp.searchsorted(others, edges, side="right")
    hits = int((edges > others[-k]).sum()) if k <= count else count
    auc = int(beaten.sum()) / (2 * count * count)
    return LinkEvaluation(auc=auc, hits_at_k=hits / count, k=k, held_out=count)


def _non_edges(g: Graph, us: Array, vs: Array, count: int, seed: int) -> tuple[Array, Array]:
    """Draw with replacement and without rejection, which a dense graph would make endless."""
    xp, n = g.backend.xp, g.num_vertices
    available = n * (n - 1) // 2 - g.num_edges
    if available == 0:
        raise ValueError("the graph is complete, so there are no non-edges to compare with")
    # Number the pairs u < v in sorted order. An edge's number less its position counts the
    # non-edges before it.
    rows = xp.arange(n, dtype=np.int64)
    row_starts = rows * (2 * n - rows - 1) // 2
    free_before = row_starts[us] + (vs - us - 1) - xp.arange(len(us))
    fractions = random_fractions(xp, derive_key(seed, "non-edges"), 0, count)
    wanted = xp.minimum((fractions * available).astype(np.int64), available - 1)
    numbers = wanted + xp.searchsorted(free_before, wanted, side="right")
    firsts = xp.searchsorted(row_starts, numbers, side="right") - 1
    return firsts.astype(np.int32), (numbers - row_starts[firsts] + firsts + 1).astype(np.int32)
