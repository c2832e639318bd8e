"""How far one graph's quadratic form is from another's, by Lanczos's method on the two.

The method runs in the inner product of one system, and solves with that system at each step. From a
random start its extreme values near the true ones at a known rate, whatever the gaps between
eigenvalues (Kuczyński and Woźniakowski, 1992), and that sets the number of steps.
"""

import math
from collections.abc import Iterator

from pggpu.backends.contracts.products import WIDEST_BLOCK
from pggpu.graph import Graph, accepts, weighed
from pggpu.graph.accepting import Accepted
from pggpu.spectral.conjugate_gradients import Iteration
from pggpu.spectral.network import Network, conductances
from pggpu.support import checks
from pggpu.support import progress as progress_line
from pggpu.support.arrays import Array
from pggpu.support.seeds import derive_key, random_fractions

_RISK = 0.01  # of missing the accuracy
_EXHAUSTED = 0.01  # a new direction this much shorter than one mode's share of the start is noise
_JACOBI_SLACK = 10  # its harmless residual allows for a worse mode than most graphs have
_USUAL = 0.1  # of the first currents, the least size that later ones have unless few modes differ


@accepts(Graph)
def spectral_error(
    g: Graph,
    h: Graph,
    gamma: float = 0.0,
    *,
    weighted: bool = True,
    tol: float = 0.01,
    seed: int = 0,
    progress: bool = False,
) -> float:
    """Measure how far one graph's Laplacian is from another's.

    Parameters
    ----------
    g, h : Graph
        The original and its approximation: undirected, and with the same vertices.
    gamma : float
        The ridge γ, as in `sparsify`.
    weighted : bool
        False counts every edge of `g` as 1, as in `sparsify`. Those of `h` keep their weights.
    tol : float
        The result errs low, and is within this of the truth with probability 0.99. For a result
        above 1, it is relative.
    seed : int
        Fixes the random choices.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    float
        The least ε with (1 − ε)L(g) − εγI ≼ L(h) ≼ (1 + ε)L(g) + εγI, where L is the Laplacian. It
        is `inf` if γ = 0 and `h` joins components of `g`.

    Notes
    -----
    Lanczos's method takes about 40 to 100 steps. Each solves a system, with the sparser graph where
    it can.

    Examples
    --------
    >>> g = pg.Graph.from_edges([0, 1], [1, 2], [1.0, 1.0])
    >>> h = pg.Graph.from_edges([0, 1], [1, 2], [1.0, 1.3])
    >>> round(pg.spectral_error(g, h), 2)
    0.3
    """
    g = weighed(g, weighted)
    Accepted((Graph,)).check(h, "spectral_error")
    gamma, tol = checks.not_negative("gamma", gamma), checks.positive("tol", tol, below=1)
    h = h.to(g.device)
    if not g.labels.equals(h.labels):
        raise ValueError(
            f"the graphs must have the same vertices, and these {g.num_vertices:,} and "
            f"{h.num_vertices:,} differ"
        )
    first, second = (Network(g.backend, conductances(graph), gamma) for graph in (g, h))
    with progress_line.task("spectral error", progress):
        return distortion(Iteration(first), second, tol, checks.seed(seed))


def distortion(
    original: Iteration, other: Network, tol: float, seed: int, enough: float = math.inf
) -> float:
    """Return the spectral error or, once it is known to exceed `enough`, a rough value."""
    network, backend = original.network, other.backend
    if network.floating is not None:
        parts = network.components
        if bool((parts[backend.csr.arc_sources(other.csr)] != parts[other.csr.indices]).any()):
            return math.inf
    if network.csr.num_arcs == other.csr.num_arcs == 0:
        return 0.0
    doubt = math.log(3.3 * math.sqrt(network.size) / _RISK)

    def is_settled(step: int, error: float, spread: float, accuracy: float) -> bool:
        needed = 1 + doubt / 2 * math.sqrt(max(spread / accuracy, 1))
        progress_line.report("Lanczos steps", step, int(needed))
        return step >= needed or (step >= doubt and error > enough)

    error = 0.0
    alike = network.floating is None or other.num_components == network.num_components
    if alike and 2 * other.csr.num_arcs < network.csr.num_arcs:
        # Solves are cheaper with the sparser graph, and its ratios are the inverses.
        for step, (low, high) in enumerate(_ratio_ranges(Iteration(other), network, tol, seed), 1):
            error = max(1 - 1 / high, 1 / low - 1, 0.0) if low > 0 else math.inf
            if is_settled(step, error, high - low, tol * max(low, 0.25) ** 2) and error < math.inf:
                return error
            if error == math.inf or (error <= enough and (low < 0.5 or high > 4)):
                break
        else:
            return error
    for step, (low, high) in enumerate(_ratio_ranges(original, other, tol, seed), 1):
        error = max(1 - low, high - 1, 0.0)
        if is_settled(step, error, high - low, tol * max(high - 1, 1)):
            break
    return error


def _ratio_ranges(
    base: Iteration, other: Network, tol: float, seed: int
) -> Iterator[tuple[float, float]]:
    """Yield growing ranges of xᵀ(other)x / xᵀ(base)x, and end if the whole range is found."""
    from scipy.linalg import eigvalsh_tridiagonal

    network, backend = base.network, other.backend

    def dot(first: Array, second: Array) -> float:
        return float(backend.conjugate_gradients.column_dots(first, second)[0])

    # Directions are scaled so that every mode has a size near 1, as `harmless_residual` assumes.
    scale = math.sqrt(network.size)
    currents = _mixed_currents(network, seed)
    earlier, diagonal, beside = 0 * currents, list[float](), list[float]()
    usual = _USUAL * float(base.norms(currents)[0]) or 1.0
    while True:
        if network.floating is not None:
            currents -= network.spread(network.null_part(currents))
        # Small currents are magnified next, and their error with them.
        share = tol * min(float(base.norms(currents)[0]) / usual, 1.0)
        slack = _JACOBI_SLACK if base.factor is None else 1
        direction = base.run(currents, slack * share * base.harmless_residual)
        image = backend.products.apply_system(network.system, direction)
        length = math.sqrt(max(dot(direction, image), 0.0))
        if length < _EXHAUSTED * tol:
            return
        direction, image = direction * (scale / length), image * (scale / length)
        currents = backend.products.apply_system(other.system, direction)
        beside.append(length / scale)
        currents -= beside[-1] * earlier
        diagonal.append(dot(direction, currents) / network.size)
        currents -= diagonal[-1] * image
        earlier = image
        values = eigvalsh_tridiagonal(diagonal, beside[1:])
        yield float(values[0]), float(values[-1])


def _mixed_currents(network: Network, seed: int) -> Array:
    """Random signs alone can cancel exactly in a small mode; a blend of several cannot."""
    backend, key = network.backend, derive_key(seed, "lanczos")
    blend = 1 + random_fractions(backend.xp, key, 0, WIDEST_BLOCK)
    currents = backend.products.random_currents(network.system, WIDEST_BLOCK, key)
    return (currents * blend).sum(axis=1)[:, None] / math.sqrt(2 * WIDEST_BLOCK)
