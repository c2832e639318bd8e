"""How well a measure predicts links, judged on edges that it was not shown."""

from dataclasses import dataclass

from pggpu.graph import Graph, on_undirected_graph
from pggpu.graph.edgelist import EdgeList
from pggpu.mining.measures import check_measure
from pggpu.mining.similarity import Scorer
from pggpu.mining.training import NonEdges, hold_out
from pggpu.sketches.making import sketch as make_sketch
from pggpu.support import checks
from pggpu.support.progress import task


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
    xp, (us, vs) = g.backend.xp, g.edge_ends()
    with task("Evaluating", progress):
        rest, hidden = hold_out(g, EdgeList(g.labels, us, vs, None), holdout, seed)
        count, absent = len(hidden[0]), NonEdges(g, us, vs)
        source = rest if sketch is None else make_sketch(rest, sketch, budget=budget, seed=seed)
        scorer = Scorer(source, measure)
        edges = scorer.scores(*hidden)
        others = xp.sort(scorer.scores(*absent.at(absent.draw(seed, 0, count))))

    beaten = xp.searchsorted(others, edges) + xp.searchsorted(others, edges, side="right")
    hits = int((edges > others[-k]).sum()) if k <= count else count
    auc = int(beaten.sum()) / (2 * count * count)
    return LinkEvaluation(auc=auc, hits_at_k=hits / count, k=k, held_out=count)
