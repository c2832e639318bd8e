"""What a graph keeps once it is computed: its transpose, its vertices' order by degree, and what
the last small question had to prepare.

They are held beside the graph, so no pickle or copy has them, and they go when it goes. Nobody may
write to them. Threads that ask at once may each compute one, and a single one stays.
"""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from pggpu.graph.bipartite import Bipartite
from pggpu.graph.graph import Graph
from pggpu.graph.rows import transposed
from pggpu.support.arrays import Vertices
from pggpu.support.ragged import Csr

Prepared = TypeVar("Prepared")

_kept: WeakKeyDictionary[Graph | Bipartite, tuple[Hashable, dict[str, Any]]] = WeakKeyDictionary()


def _kept_by(g: Graph | Bipartite) -> dict[str, Any]:
    """Another stream starts afresh, since it would not wait for the kernels that fill these."""
    stream, kept = _kept.get(g, (None, {}))
    if stream != g.backend.stream() or not kept:
        _kept[g] = g.backend.stream(), (kept := {})
    return kept


def inward(g: Graph, csr: Csr) -> Csr:
    """Reverse the arcs of `csr`, which is made from g's. Only g's own are kept."""
    if not g.directed:
        return csr
    has_own_weights = csr.weights is None or csr.weights is g.csr.weights
    if csr.indices is not g.csr.indices or not has_own_weights:
        return transposed(g.backend, csr)
    kept = _kept_by(g)
    back = kept.get("inward")
    if back is None or (back.weights is None and csr.weights is not None):
        back = kept["inward"] = transposed(g.backend, csr)
    return back._replace(weights=None) if csr.weights is None else back


def degree_ranks(g: Graph | Bipartite) -> Vertices:
    """Return each row's place in the order of falling degree."""
    kept = _kept_by(g)
    if "ranks" not in kept:
        kept["ranks"] = g.backend.subgraphs.rank_by_degree(g.csr)
    return kept["ranks"]


def prepared(g: Graph | Bipartite, options: Hashable, prepare: Callable[[], Prepared]) -> Prepared:
    """Keep one result, until other options are asked for. It must not refer to g."""
    kept = _kept_by(g)
    last = kept.get("prepared")
    if last is None or last[0] != options:
        last = kept["prepared"] = options, prepare()
    return last[1]


def toward_hubs(g: Graph, relabel: bool = False) -> Csr:
    """Turn each edge toward its end of higher degree. `relabel` numbers the vertices by rank."""
    return g.backend.subgraphs.orient(g.csr, degree_ranks(g), relabel)
