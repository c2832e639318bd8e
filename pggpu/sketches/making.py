"""`sketch`: summarising a graph that is in memory."""

from pggpu.graph import Bipartite, Graph, accepts
from pggpu.graph.lists import lists_of
from pggpu.graph.resident import worked_on
from pggpu.sketches import choosing
from pggpu.sketches.settings import (
    DEFAULT_BUDGET,
    DEFAULT_CUTOFF,
    DEFAULT_SIZES,
    SIZES,
    check_error,
    choose_settings,
    make_settings,
)
from pggpu.sketches.sketch import Sketch
from pggpu.support import checks
from pggpu.support.progress import task


@accepts(Graph, Bipartite)
def sketch(
    g: Graph | Bipartite,
    kind: str = "auto",
    *,
    budget: float = DEFAULT_BUDGET,
    error: float | None = None,
    size: int | None = None,
    hashes: int = 1,
    estimator: str = "union",
    bits: int = 8,
    cutoff: int | None = None,
    seed: int = 0,
    device: str | None = None,
    progress: bool = False,
) -> Sketch:
    """Summarise every vertex's neighbours, so that pairs can be scored quickly.

    Pass the result in place of the graph, to `similarity` for instance, to get estimates.

    Parameters
    ----------
    g : Graph or Bipartite
        An undirected graph, or a Bipartite whose left vertices are sketched. Weights are ignored.
    kind : {"auto", "hybrid", "bbit", "bloom", "khash", "onehash", "adaptive", "exact"}
        "auto" takes the quickest way to score every edge within `error`. By default that is 0.01,
        or 0.4 of the error of answering 0 if that is less. Where no sketch is quicker than the
        exact method, the result's kind is "exact", and so are its answers. For a Bipartite it is
        "bbit", of 128 registers unless `error` or another `budget` is given.
    budget : float
        The sketch's memory as a share of the graph's, which is 8 bytes a vertex and 8 an edge.
        No row takes less than 4 bytes, and no adaptive sketch a budget below 1/16.
    error : float, optional
        The mean absolute error of the edges' Jaccard scores to stay within, checked on 4,096 of
        them. It overrides `budget`. A named kind grows until it meets the error, or is refused
        with the size that it would need. "auto" takes at most a budget of 4.
    size : int, optional
        The length of a row of a named kind. It overrides `budget`, and excludes `error`. It counts
        a bbit's registers or a hybrid's bytes (a multiple of 4, up to 65,536), a Bloom filter's
        bits (a multiple of 32), the hash values of khash and onehash, or an adaptive sketch's bits
        for each neighbour (2 to 40).
    hashes : int
        For "bloom", the bits that each neighbour sets.
    estimator : {"union", "and"}
        For "bloom", how two filters give the size of an intersection. "and" is biased upward.
    bits : {8, 16}
        For "bbit", the width of a register. Wider ones match less often by chance.
    cutoff : int, optional
        A "hybrid" is exact for pairs whose smaller degree is at most this, by default 32.
    seed : int
        Fixes the random choices. A seed gives the same sketch, bit for bit, on every device.
    device : str, optional
        "cuda", "cuda:N" or "auto": pass a graph that is on the host through that GPU, in tiles that
        fit its free memory. The result is on the host. By default, work where the graph is.
    progress : bool
        Show a progress line on standard error.

    Returns
    -------
    Sketch
        It keeps a reference to `g`, which `Sketch.detach` drops.

    Warns
    -----
    GraphWarning
        If a named kind, at its size, turns out no better than a constant guess.

    Examples
    --------
    >>> g = pg.kronecker_graph(12)
    >>> sketch = pg.sketch(g, "bbit", error=0.02)
    >>> sketch.size
    96
    >>> round(float(abs(pg.similarity(sketch) - pg.similarity(g)).mean()), 3)
    0.018
    """
    kind = checks.one_of("sketch kind", kind, ("auto", *SIZES))
    budget, seed = checks.positive("budget", budget), checks.seed(seed)
    error = check_error(error, size)
    lists, worked = lists_of(g), worked_on(g, device)
    with task("Sketching", progress):
        if kind == "auto":
            if (size, hashes, estimator, bits, cutoff) != (None, 1, "union", 8, None):
                raise ValueError("size, hashes, estimator, bits and cutoff go only with a kind")
            if not lists.is_two_sided:
                wish = choosing.Wish(budget, error)
                return _sketch_of(g, choosing.cheapest(worked, wish, seed), wish)
            kind, size = "bbit", DEFAULT_SIZES["bbit"] if budget == DEFAULT_BUDGET else None
        cutoff = DEFAULT_CUTOFF * (kind == "hybrid") if cutoff is None else cutoff
        options = {
            "hashes": hashes,
            "estimator": estimator,
            "bits": bits,
            "cutoff": cutoff,
            "seed": seed,
            "bipartite": lists.is_two_sided,
        }
        if error is None:
            settings = choose_settings(lists.sets, kind, budget, size, **options)
        else:
            settings = make_settings(kind, None, **options)
        return _sketch_of(g, choosing.by_name(worked, settings, error))


def _sketch_of(
    g: Graph | Bipartite, built: choosing.Built, wish: choosing.Wish | None = None
) -> Sketch:
    """Rows that another device built belong to the graph's own from now on."""
    rows, error = built
    if rows.backend is not g.backend:
        rows = choosing.rows_of(g, rows.settings, rows.table)
    return Sketch.make(g, rows, error, wish)
