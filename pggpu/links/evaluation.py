"""How well a measure predicts links, judged on edges that it was not shown."""

from dataclasses import dataclass, replace

from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.edgelist import EdgeList
from pggpu.graph.labels import Labels
from pggpu.links.recommender_figures import ItemScorer, recall_and_ndcg
from pggpu.links.splitting import Ends, NonEdges, hold_out, hold_out_members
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
        The rank that the figures at k refer to.
    held_out : int
        The number of hidden edges, and of non-edges.
    recall_at_k : float or None
        The share of a left vertex's hidden edges that are among its `k` recommendations. It is the
        mean over the left vertices that have a hidden edge, and None for a Graph.
    ndcg_at_k : float or None
        The same mean of their normalised discounted cumulative gain. A hidden edge at rank r, from
        1, gains 1 / log2(r + 1), and the best possible list scores 1. None for a Graph.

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
    recall_at_k: float | None = None
    ndcg_at_k: float | None = None


@accepts(Graph, Bipartite)
def evaluate_links(
    g: Graph | Bipartite,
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

    On a Bipartite it judges `recommend`. A pair's score is the one that `recommend` would give it,
    or 0 if it is no candidate, and each left vertex's top `k` are checked for its hidden edges.

    Parameters
    ----------
    g : Graph or Bipartite
        An undirected or a two-sided graph. Its weights are ignored.
    measure : str
        The measure to judge, one of those of `similarity`. `recommend`'s own default is "cosine".
    holdout : float
        The share of the edges to hide, above 0 and below 1.
    k : int
        A hidden edge is a hit if it scores above the k-th best non-edge. On a Bipartite it is also
        the length of each list of recommendations.
    sketch : str, optional
        A kind of sketch to estimate the scores with, in a Graph. By default they are exact.
    budget : float
        That sketch's memory as a share of the graph's.
    seed : int
        Fixes the random choices. A seed chooses the same pairs for every measure and sketch, and
        hides the same edges as in `split_edges`.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    LinkEvaluation
        With `auc` and `hits_at_k`, and for a Bipartite `recall_at_k` and `ndcg_at_k`, which are
        None for a Graph. Higher is better for all.

    Examples
    --------
    >>> g = pg.kronecker_graph(12)
    >>> [round(pg.evaluate_links(g, measure).auc, 2) for measure in ("adamic_adar", "jaccard")]
    [0.94, 0.9]
    >>> b = pg.Bipartite.from_edges(*g.edges().T)
    >>> result = pg.evaluate_links(b, "cosine", k=20)
    >>> round(result.recall_at_k, 2), round(result.ndcg_at_k, 2)
    (0.23, 0.14)
    """
    check_measure(measure, lambda each: each.is_symmetric or isinstance(g, Bipartite))
    k, seed = checks.integer("k", k, 1), checks.seed(seed)
    if isinstance(g, Bipartite) and sketch is not None:
        raise ValueError("a Bipartite is judged by recommend, which takes no sketch")
    with task("Evaluating", progress):
        if isinstance(g, Bipartite):
            return _evaluate_recommending(g, measure, holdout, k, seed)
        us, vs = g.edge_ends()
        rest, hidden = hold_out(g, EdgeList(g.labels, us, vs, None), holdout, seed)
        absent = NonEdges(g, (us, vs))
        source = rest if sketch is None else make_sketch(rest, sketch, budget=budget, seed=seed)
        return _compare(Scorer(Neighborhoods.of(source), measure), hidden, absent, k, seed)


def _evaluate_recommending(
    b: Bipartite, measure: str, holdout: float, k: int, seed: int
) -> LinkEvaluation:
    left, right = (Labels(b.backend, count) for count in b.shape)
    numbered = Bipartite.wrap(left, right, b.csr._replace(weights=None))
    rest, hidden = hold_out_members(numbered, holdout, seed)
    absent, scorer = NonEdges(b, b.edge_ends()), ItemScorer(rest, measure)
    result = _compare(scorer, hidden, absent, k, seed)
    recall, ndcg = recall_and_ndcg(rest, hidden, scorer.alike, k)
    return replace(result, recall_at_k=recall, ndcg_at_k=ndcg)


def _compare(
    scorer: Scorer | ItemScorer, hidden: Ends, absent: NonEdges, k: int, seed: int
) -> LinkEvaluation:
    """Score the hidden edges against as many non-edges."""
    xp, count, edges = absent.xp, len(hidden[0]), scorer.scores(*hidden)
    others = xp.sort(scorer.scores(*absent.at(absent.draw(seed, 0, count))))
    beaten = xp.searchsorted(others, edges) + xp.searchsorted(others, edges, side="right")
    hits = int((edges > others[-k]).sum()) if k <= count else count
    auc = int(beaten.sum()) / (2 * count * count)
    return LinkEvaluation(auc=auc, hits_at_k=hits / count, k=k, held_out=count)
