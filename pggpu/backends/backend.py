"""A device, as algorithms see it: an array module, its memory, and the families of primitives."""

from __future__ import annotations

import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, ClassVar

from pggpu.support.arrays import Array

if TYPE_CHECKING:
    from pggpu.backends.contracts.adaptive import Adaptive
    from pggpu.backends.contracts.bbit import Bbit
    from pggpu.backends.contracts.betweenness import Betweenness
    from pggpu.backends.contracts.bloom import Bloom
    from pggpu.backends.contracts.boruvka import Boruvka
    from pggpu.backends.contracts.bron_kerbosch import BronKerbosch
    from pggpu.backends.contracts.chebyshev import Chebyshev
    from pggpu.backends.contracts.clique_sampling import CliqueSampling
    from pggpu.backends.contracts.cliques import Cliques
    from pggpu.backends.contracts.components import Components
    from pggpu.backends.contracts.conjugate_gradients import ConjugateGradients
    from pggpu.backends.contracts.csr import CsrBuilding
    from pggpu.backends.contracts.densest import Densest
    from pggpu.backends.contracts.elimination import Elimination
    from pggpu.backends.contracts.hub_tree import HubTree
    from pggpu.backends.contracts.hyperball import HyperBall
    from pggpu.backends.contracts.intersect import Intersect
    from pggpu.backends.contracts.joins import Joins
    from pggpu.backends.contracts.kronecker import Kronecker
    from pggpu.backends.contracts.leiden import Leiden
    from pggpu.backends.contracts.lookup import Lookup
    from pggpu.backends.contracts.minhash import MinHash
    from pggpu.backends.contracts.motifs import Motifs
    from pggpu.backends.contracts.nearest import Nearest
    from pggpu.backends.contracts.nn_descent import NnDescent
    from pggpu.backends.contracts.pagerank import PageRank
    from pggpu.backends.contracts.peeling import Peeling
    from pggpu.backends.contracts.placing import Placing
    from pggpu.backends.contracts.points import PointSearch
    from pggpu.backends.contracts.products import Products
    from pggpu.backends.contracts.sampling import Sampling
    from pggpu.backends.contracts.scoring import Scoring
    from pggpu.backends.contracts.shingles import Shingles
    from pggpu.backends.contracts.shortest_paths import ShortestPaths
    from pggpu.backends.contracts.sparsifiers import Sparsifiers
    from pggpu.backends.contracts.subgraphs import Subgraphs
    from pggpu.backends.contracts.subspaces import Subspaces
    from pggpu.backends.contracts.tables import Tables
    from pggpu.backends.contracts.triangles import Triangles
    from pggpu.backends.contracts.two_hop import TwoHop
    from pggpu.backends.contracts.walks import Walks


class Families:
    """`backend.bloom` is the module cpu/bloom.py or cuda/bloom.py. contracts/ says what it does."""

    csr: CsrBuilding  # first, since `pggpu doctor` goes in this order and the rest need a graph
    adaptive: Adaptive
    bbit: Bbit
    betweenness: Betweenness
    bloom: Bloom
    boruvka: Boruvka
    bron_kerbosch: BronKerbosch
    chebyshev: Chebyshev
    clique_sampling: CliqueSampling
    cliques: Cliques
    components: Components
    conjugate_gradients: ConjugateGradients
    densest: Densest
    elimination: Elimination
    hub_tree: HubTree
    hyperball: HyperBall
    intersect: Intersect
    joins: Joins
    kronecker: Kronecker
    leiden: Leiden
    lookup: Lookup
    minhash: MinHash
    motifs: Motifs
    nearest: Nearest
    nn_descent: NnDescent
    pagerank: PageRank
    peeling: Peeling
    placing: Placing
    points: PointSearch
    products: Products
    sampling: Sampling
    scoring: Scoring
    shingles: Shingles
    shortest_paths: ShortestPaths
    sparsifiers: Sparsifiers
    subgraphs: Subgraphs
    subspaces: Subspaces
    tables: Tables
    triangles: Triangles
    two_hop: TwoHop
    walks: Walks


FAMILIES = tuple(Families.__annotations__)


class Backend(Families, ABC):
    package: ClassVar[str]  # where its families are
    name: str  # "cpu", "cuda:0" and so on
    xp: Any  # NumPy or CuPy, for all array arithmetic

    if not TYPE_CHECKING:  # or mypy would accept any name

        def __getattr__(self, family: str) -> Any:
            """Import a family on first use, so that a job loads only the kernels that it needs."""
            if family not in FAMILIES:
                raise AttributeError(f"a backend has no family {family!r}")
            module = vars(self)[family] = importlib.import_module(f"{self.package}.{family}")
            return module

    @abstractmethod
    def activate(self) -> AbstractContextManager[None]:
        """Make this the current device. Every public function works inside this context."""

    def stream(self) -> Hashable:
        """Name the queue that this thread's work joins. Only work in one queue keeps its order."""
        return None

    def batch_scale(self) -> int:
        """Return its least batches, as a multiple of those that suit a CPU."""
        return 1

    @abstractmethod
    def asarray(self, array: Any) -> Array:
        """Bring a NumPy, CuPy or DLPack array here, without a copy if it is here already."""

    @abstractmethod
    def shorten(self, array: Array, size: int) -> Array:
        """Return the start of an array that has no views, and free the rest. It is used up."""

    @abstractmethod
    def require_memory(self, nbytes: int, purpose: str) -> None:
        """Raise MemoryError if `nbytes` could never fit on this device."""

    @abstractmethod
    def in_batches(self, function: Callable[[slice], None], count: int, bulk: bool) -> None:
        """Call `function` on slices that cover 0..count, of a size that suits array arithmetic
        here or, with `bulk`, primitives that gain from many items. Calls may run at once."""

    @abstractmethod
    def map_jobs(self, job: Callable[[Any], Any], items: Sequence[Any], rows: int) -> Iterator[Any]:
        """Yield job(item) in order. Jobs whose tables have few `rows` may run at once."""

    @abstractmethod
    def reduce_at(self, ufunc: str, target: Array, rows: Array, values: Array) -> None:
        """Do `ufunc.at` for "add", "minimum" or "maximum". CuPy's own would lose digits."""
