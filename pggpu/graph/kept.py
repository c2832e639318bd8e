"""What a graph keeps once it is computed: its transpose, its vertices' order by degree, and
whatever else a small question would need a pass over the graph for.

They are held beside the graph, so no pickle or copy has them, and they go when it goes. Nobody may
write to them, but for scratch space. Threads that ask at once may each compute one, and a single
one stays.
"""

from collections.abc import Callable, Hashable
from typing import Any, Protocol, TypeVar
from weakref import WeakKeyDictionary

from pggpu.backends import Backend
from pggpu.graph.rows import transposed
from pggpu.support.arithmetic import sizes_of
from pggpu.support.arrays import Offsets, Vertices
from pggpu.support.ragged import Csr, offsets_of

Prepared = TypeVar("Prepared")


class Keeper(Protocol):
    """A Graph or a Bipartite. Their methods use this module, so it cannot name them."""

    csr: Csr

    @property
    def backend(self) -> Backend: ...


class OneSided(Keeper, Protocol):
    """A Graph."""

    @property
    def directed(self) -> bool: ...


_kept: WeakKeyDictionary[Keeper, tuple[Hashable, dict[str, Any]]] = WeakKeyDictionary()


def _kept_by(g: Keeper) -> dict[str, Any]:
    """Another stream starts afresh, since it would not wait for the kernels that fill these."""
    stream, kept = _kept.get(g, (None, {}))
    if stream != g.backend.stream() or not kept:
        _kept[g] = g.backend.stream(), (kept := {})
    return kept


def inward(g: OneSided, csr: Csr) -> Csr:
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


def once(g: Keeper, name: str, make: Callable[[], Prepared]) -> Prepared:
    """Keep a result for as long as the graph. It must not refer to g."""
    kept = _kept_by(g)
    return kept[name] if name in kept else kept.setdefault(name, make())


def degree_ranks(g: Keeper) -> Vertices:
    """Return each row's place in the order of falling degree."""
    return once(g, "ranks", lambda: g.backend.subgraphs.rank_by_degree(g.csr))


def edge_offsets(g: OneSided) -> Offsets:
    """Return where each vertex's edges to later vertices begin, among an undirected graph's."""

    def count() -> Offsets:
        xp, (lesser, _) = g.backend.xp, g.backend.subgraphs.edge_ends(g.csr)
        return offsets_of(xp, sizes_of(xp, lesser, g.csr.num_rows))

    return once(g, "edge offsets", count)


def greatest_weight(g: Keeper) -> float:
    return once(g, "greatest weight", lambda: float(g.csr.weights.max()))


def prepared(g: Keeper, options: Hashable, prepare: Callable[[], Prepared]) -> Prepared:
    """Keep one result, until other options are asked for. It must not refer to g."""
    kept = _kept_by(g)
    last = kept.get("prepared")
    if last is None or last[0] != options:
        last = kept["prepared"] = options, prepare()
    return last[1]


def toward_hubs(g: OneSided, relabel: bool = False) -> Csr:
    """Turn each edge toward its end of higher degree. `relabel` numbers the vertices by rank."""
    return g.backend.subgraphs.orient(g.csr, degree_ranks(g), relabel)
