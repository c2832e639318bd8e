"""How well a measure predicts links, judged on edges that it was not shown."""

from dataclasses import dataclass

from pggpu.graph import Graph, accepts
from pggpu.graph.edgelist import EdgeList
from pggpu.links.splitting import NonEdges, hold_out
from pggpu.similarities.measures import check_measure
from pggpu.similarities.neighborhoods import Neighborhoods
from pggpu.similarities.scores import Scorer
from pggpu.sketches.making import sketch as make_sketch
from pggpu.support import checks
from pggpu.support.progress import task


@dataclass(frozen=True, kw_only=True)
class LinkEvaluation:
    """How well a measure told hidden edges from non-edges: the result of `evaluate_links`.

    Attributes
    ----------
    auc : float
        The chance that a hidden edge outscores a non-edge, a tie counting half. Guessing gets 0.5.
    hits_at_k : float
        The share of hidden edges that score above the k-th best of the non-edges. It is 1 if there
        are fewer than `k` of those.
    k : int
        The rank that `hits_at_k` refers to.
    held_out : int
        The number of hidden edges, and of non-edges.

    Examples
    --------
    >>> result = pg.evaluate_links(pg.kronecker_graph(12))
    >>> result.held_out, round(result.auc, 2), round(result.hits_at_k, 2)
    (4845, 0.94, 0.57)
    """

    auc: float
    hits_at_k: float
    k: int
    held_out: int


@accepts(Graph)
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
    """Measure how well a similarity measure predicts edges that it was not shown.

    A random share of the edges is hidden. Those edges, and as many random non-edges, are then
    scored on the rest of the graph.

    Parameters
    ----------
    g : Graph
        An undirected graph. Its weights are ignored.
    measure : str
        The measure to judge, one of those of `similarity`.
    holdout : float
        The share of the edges to hide, above 0 and below 1.
    k : int
        A hidden edge is a hit if it scores above the k-th best non-edge.
    sketch : str, optional
        A kind of sketch to estimate the scores with. By default they are exact.
    budget : float
        That sketch's memory as a share of the graph's.
    seed : int
        Fixes the random choices. A seed chooses the same pairs for every measure and sketch.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    LinkEvaluation
        With `auc` and `hits_at_k`, for both of which higher is better.

    Examples
    --------
    >>> g = pg.kronecker_graph(12)
    >>> [round(pg.evaluate_links(g, measure).auc, 2) for measure in ("adamic_adar", "jaccard")]
    [0.94, 0.9]
    """
    check_measure(measure, lambda each: each.is_symmetric)
    k, seed = checks.integer("k", k, 1), checks.seed(seed)
    xp, (us, vs) = g.backend.xp, g.edge_ends()
    with task("Evaluating", progress):
        rest, hidden = hold_out(g, EdgeList(g.labels, us, vs, None), holdout, seed)
        count, absent = len(hidden[0]), NonEdges(g, us, vs)
        source = rest if sketch is None else make_sketch(rest, sketch, budget=budget, seed=seed)
        scorer = Scorer(Neighborhoods.of(source), measure)
        edges = scorer.scores(*hidden)
        others = xp.sort(scorer.scores(*absent.at(absent.draw(seed, 0, count))))

    beaten = xp.searchsorted(others, edges) + xp.searchsorted(others, edges, side="right")
    hits = int((edges > others[-k]).sum()) if k <= count else count
    auc = int(beaten.sum()) / (2 * count * count)
    return LinkEvaluation(auc=auc, hits_at_k=hits / count, k=k, held_out=count)
