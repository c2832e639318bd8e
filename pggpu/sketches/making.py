"""`sketch`: summarising a graph that is in memory."""

from pggpu.graph import Bipartite, Graph
from pggpu.graph.guards import on_graph_or_bipartite
from pggpu.graph.neighborhoods import own_rows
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


@on_graph_or_bipartite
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
    progress: bool = False,
) -> Sketch:
    """Summarise every vertex's neighbours, so that pairs can be scored quickly.

    A kind that is named, and turns out no better than a constant guess, gives a `GraphWarning`.

    Parameters
    ----------
    g : Graph or Bipartite
        Of a Bipartite, the left vertices are sketched.
    kind : {"auto", "hybrid", "bbit", "bloom", "khash", "onehash", "adaptive", "exact"}
        "auto" takes the quickest way to score every edge within `error`. By default that is 0.01,
        or 0.4 of the error of answering 0 if that is less. Where no sketch is quicker than the
        exact method, the result's kind is "exact", and so are its answers. For a Bipartite it is
        "bbit", of 128 registers unless `error` or another `budget` is given.
    budget : float
        The sketch's memory as a share of the CSR's, which is 8 bytes a vertex and 8 an edge.
        No row takes less than 4 bytes, and no adaptive sketch a budget below 1/16.
    error : float, optional
        Overrides `budget`: the mean absolute error of the edges' Jaccard scores to stay within.
    size : int, optional
        Overrides `budget`: the bytes of a hybrid's row or a bbit's registers (multiples of 4), a
        Bloom filter's bits (a multiple of 32), the k of khash and onehash, or an adaptive sketch's
        bits for each neighbour.
    hashes : int
        The bits that each neighbour sets in a Bloom filter.
    estimator : {"union", "and"}
        How two Bloom filters give the size of an intersection.
    bits : {8, 16}
        Of a bbit register.
    cutoff : int, optional
        A hybrid is exact for pairs whose smaller degree is at most this, by default 32.
    seed : int
        A seed gives the same sketch, bit for bit, on every device.
    """
    checks.one_of("sketch kind", kind, ("auto", *SIZES))
    budget, seed = checks.positive("budget", budget), checks.seed(seed)
    error = check_error(error, size)
    with task("Sketching", progress):
        if kind == "auto":
            if (size, hashes, estimator, bits, cutoff) != (None, 1, "union", 8, None):
                raise ValueError("size, hashes, estimator, bits and cutoff go only with a kind")
            if isinstance(g, Graph):
                wish = choosing.Wish(budget, error)
                return Sketch.make(g, *choosing.cheapest(g, wish, seed), wish)
            kind, size = "bbit", DEFAULT_SIZES["bbit"] if budget == DEFAULT_BUDGET else None
        cutoff = DEFAULT_CUTOFF * (kind == "hybrid") if cutoff is None else cutoff
        options = {
            "hashes": hashes,
            "estimator": estimator,
            "bits": bits,
            "cutoff": cutoff,
            "seed": seed,
            "bipartite": isinstance(g, Bipartite),
        }
        if error is None:
            settings = choose_settings(own_rows(g), kind, budget, size, **options)
        else:
            settings = make_settings(kind, None, **options)
        return Sketch.make(g, *choosing.by_name(g, settings, error))
