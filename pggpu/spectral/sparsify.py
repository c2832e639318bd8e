"""Spectral and cut sparsifiers: fewer edges, reweighted, with nearly the same Laplacian."""

import math
from itertools import count as count_from

from pggpu.graph import Graph, accepts, weighed
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.distortion import distortion
from pggpu.spectral.network import Network, conductances
from pggpu.spectral.sampling import EdgeSampler
from pggpu.spectral.scores import METHODS, arc_scores, scores_for_every_cut
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_key

DEFAULT_EPSILON = 0.5

_MATCHED_RATE = 2.2  # over ε². A random regular graph needs 2, and no sparsifier much less
_CUT_RATE = 3.0  # times ln n over ε², as Chernoff's bound has it for the cuts around one vertex
_MATCHED_CUT_RATE = 1.0  # where those cuts are exact
_BOTTLENECK_RATE = 9.0  # allows for the luck that one cut's scores share
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 4.0


@accepts(Graph)
def sparsify(
    g: Graph,
    epsilon: float | None = None,
    num_edges: int | None = None,
    gamma: float = 0.0,
    method: str = "resistance",
    *,
    weighted: bool = True,
    match_degrees: bool = True,
    seed: int = 0,
    progress: bool = False,
) -> Graph:
    """Return a reweighted subgraph that has fewer edges and nearly the same Laplacian.

    Parameters
    ----------
    g : Graph
        An undirected graph. Weights must not be negative.
    epsilon : float, optional
        The `spectral_error` to stay within, which is checked; with method "cut", the relative error
        of cuts, which is not. It is below 1, and without `num_edges` it is 0.5 by default.
    num_edges : int, optional
        The number of edges to keep, in place of `epsilon`. The error is then not checked.
    gamma : float
        A ridge: directions in which the Laplacian is below γ need not be kept. Method "cut" takes
        none.
    method : {"resistance", "cut", "uniform", "k_neighbor"}
        What an edge's chance follows: its resistance, its connectivity (no solver is used),
        nothing, or its share of its ends' degrees.
    weighted : bool
        False counts every edge as 1.
    match_degrees : bool
        Rescale the sample so that weighted degrees stay as they were. That lowers the error, but
        the result is no longer unbiased.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Graph
        Weighted, and on the same vertices.

    Notes
    -----
    With γ = 0, a spanning forest of the highest-scoring edges is kept as it is. So components stay
    connected, bridges keep their weight, and a `num_edges` below the forest's is refused.

    Examples
    --------
    >>> complete = pg.Graph.from_edges(*np.triu_indices(100, 1))
    >>> sparse = pg.sparsify(complete, num_edges=1000)
    >>> complete.num_edges, sparse.num_edges
    (4950, 1000)
    >>> pg.spectral_error(complete, sparse) < 0.6
    True
    """
    g = weighed(g, weighted)
    epsilon, num_edges = check_size(epsilon, num_edges)
    gamma, seed = checks.not_negative("gamma", gamma), checks.seed(seed)
    checks.one_of("method", method, METHODS)
    match_degrees = checks.flag("match_degrees", match_degrees)
    if gamma and method == "cut":
        raise ValueError('method "cut" has no ridge: leave gamma at 0')
    network = Network(g.backend, conductances(g), gamma)
    if num_edges is not None and gamma == 0:
        require_a_forest(network, num_edges)
    if network.csr.num_arcs // 2 <= (num_edges or 0):
        return Graph.wrap(g.labels, network.csr._replace(weights=network.arc_weights), False)

    with progress_line.task("sparsifying", progress):
        iteration = Iteration(network)
        cut_rate = _MATCHED_CUT_RATE if match_degrees else _CUT_RATE
        if is_sized_by_cuts := num_edges is None and method == "cut":
            scores = scores_for_every_cut(network, _BOTTLENECK_RATE / cut_rate, seed)
        else:
            scores = arc_scores(iteration, method, seed)
        sampler = EdgeSampler(network, scores, connected=gamma == 0)
        if is_sized_by_cuts:
            num_edges = sampler.count_at(cut_rate * math.log(network.size + 20) / epsilon**2)
        if num_edges is None:
            csr = _draw_within(epsilon, sampler, iteration, match_degrees, seed)
        else:
            csr = sampler.draw(num_edges, derive_key(seed, "sparsify"), match_degrees)
    return Graph.wrap(g.labels, csr, False)


def check_size(epsilon: float | None, num_edges: int | None) -> tuple[float, int | None]:
    if epsilon is not None and num_edges is not None:
        raise ValueError("give either epsilon or num_edges, not both")
    epsilon = checks.positive("epsilon", DEFAULT_EPSILON if epsilon is None else epsilon, below=1)
    return epsilon, None if num_edges is None else checks.integer("num_edges", num_edges, 0)


def require_a_forest(network: Network, num_edges: int) -> None:
    least = network.size - network.num_components
    if num_edges < least:
        raise ValueError(
            f"num_edges={num_edges:,} would disconnect the graph, whose spanning forest has "
            f"{least:,} edges; ask for at least that many, or allow it with gamma above 0"
        )


def _draw_within(
    epsilon: float, sampler: EdgeSampler, original: Iteration, match_degrees: bool, seed: int
) -> Csr:
    """Draw ever larger samples until one passes the check. The whole graph needs none."""
    network, tol = original.network, min(0.01, epsilon / 25)
    rate = (_MATCHED_RATE if match_degrees else math.log(network.size + 20)) / epsilon**2
    attempts = count_from()
    while True:
        key = derive_key(seed, f"sparsify {next(attempts)}")
        csr = sampler.draw(sampler.count_at(rate), key, match_degrees)
        if csr.num_arcs == network.csr.num_arcs:
            return csr
        sample = Network(network.backend, csr, network.ground)
        found = distortion(original, sample, tol, key, enough=epsilon - tol) + tol
        if found <= epsilon:
            return csr
        rate *= min(_LEAST_GROWTH * (found / epsilon) ** 2, _MOST_GROWTH)
