"""What an algorithm may ask of a device.

Array arithmetic goes through `xp` (NumPy or CuPy). Everything else here is a hot primitive that
exists twice, in cpu/ and in cuda/, and gives bit-identical results on both. Primitives trust
their arguments: indices are validated, and arrays have the stated dtype and are contiguous,
before any gets here.

Floating-point sums are added in whatever order suits the device, but never depend on the number of
threads. Callers that need identical results pass values whose sums are exact, such as multiples of
a small power of two.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np

from pggpu.backends.balls import Arcs, Growth
from pggpu.backends.lists import Array, Csr
from pggpu.backends.points import Points
from pggpu.backends.systems import Factor, System

MAX_VERTICES = 2**31 - 1
NO_HASH = 2**32 - 1  # fills the unused slots of a MinHash row; real hashes have 31 bits
COMBINE_MODES = ("max", "min", "sum")  # kernels receive the position in this tuple
# How `best_two_hop` turns a sum over common neighbours into a score; likewise by position.
SCORES = ("sum", "magnitude", "union", "jaccard", "overlap", "cosine")

Operator = Callable[[Array], Array]


class TwoHopQuery(NamedTuple):
    """For each source u, score the vertices x that paths u → w → x reach."""

    first: Csr  # supplies u → w. Where it is a sample of `second`'s rows, sums are scaled up
    second: Csr  # supplies w → x, and the degrees
    sources: Array  # int32
    limits: Array  # int32: only x below a source's limit count
    width: int  # the most results for one source
    score: str = "sum"
    middle_weights: Array | None = None  # a path counts as its w's, times its arcs' weights if any
    floor: float = -np.inf  # only higher scores count
    skip_neighbors: bool = False  # leave out u and its row in `second`


class Searches(NamedTuple):
    """Searches that enter a vertex only if (distance, tie) comes before its limit."""

    starts: Array  # int32, a vertex for each search
    ties: Array  # int32, for each search
    limits: tuple[Array, Array]  # a float64 distance and an int32 tie for each vertex
    step: float  # the length of every arc, if the lists have no weights


class Visits(NamedTuple):
    """In no particular order."""

    vertices: Array  # int32
    searches: Array  # int32
    distances: Array


class Least(NamedTuple):
    """Each row's k least pairs (value, tie) so far, rising, in the device's preferred layout."""

    sizes: Array  # int32
    values: Array  # (rows, k) float64, inf where unused
    ties: Array  # (rows, k) int32, −1 where unused


class Backend(Protocol):
    @property
    def name(self) -> str:
        """The device: "cpu", "cuda:0" and so on."""

    @property
    def xp(self) -> Any:
        """The array module."""

    def sparse_matrix(self, csr: Csr) -> Any:
        """Return a square SciPy or cupyx matrix, which may share the lists' memory."""

    def sparse_product(self, first: Any, second: Any) -> Any:
        """Multiply two such matrices."""

    # Memory

    def activate(self) -> AbstractContextManager[None]:
        """Make this the current device. Every public function works inside this context."""

    def asarray(self, array: Any) -> Array:
        """Bring a NumPy, CuPy or DLPack array here, without a copy if it is here already."""

    def require_memory(self, nbytes: int, purpose: str) -> None:
        """Raise MemoryError if `nbytes` could never fit on this device."""

    def in_batches(self, function: Callable[[slice], None], count: int, bulk: bool) -> None:
        """Call `function` on slices that cover 0..count, of a size that suits array arithmetic
        here or, with `bulk`, primitives that gain from many items. Calls may run at once."""

    def map_jobs(self, job: Callable[[Any], Any], items: Sequence[Any], rows: int) -> Iterator[Any]:
        """Yield job(item) in order. Jobs whose tables have few `rows` may run at once."""

    def reduce_at(self, ufunc: str, target: Array, rows: Array, values: Array) -> None:
        """Do `ufunc.at` for "add", "minimum" or "maximum". CuPy's own would lose digits."""

    # Building graphs

    def build_csr(
        self,
        sources: Array,
        targets: Array,
        weights: Array | None,
        num_rows: int,
        mirror: bool,
        combine: str,
    ) -> tuple[Csr, bool]:
        """Sort int32 arcs into rows, dropping loops and merging repeats; `mirror` adds reverses.

        Also returns whether any merged weights differed.
        """

    def arc_sources(self, csr: Csr) -> Array:
        """Return the row of every arc, as int32."""

    def kronecker_edges(self, scale: int, count: int, key: int) -> tuple[Array, Array]:
        """Draw `count` edges among 2**scale shuffled vertices."""

    def component_roots(self, csr: Csr) -> Array:
        """Return the smallest vertex of each vertex's component, as int32. Arcs go both ways."""

    def rank_by_degree(self, csr: Csr) -> Array:
        """Return each vertex's int32 position by falling degree, ties by rising index."""

    def orient(self, csr: Csr, rank: Array, relabel: bool) -> Csr:
        """Keep the arcs that lead to a smaller rank.

        With `relabel`, vertices are renamed to their ranks and rows are not sorted.
        """

    def keep_random_edges(self, csr: Csr, share: float, key: int) -> Csr:
        """Keep each edge, in both directions, with probability `share`."""

    def keep_monochrome_edges(self, csr: Csr, colors: int, key: int) -> Csr:
        """Colour the vertices at random and keep the edges within a colour."""

    # Exact intersections

    def count_triangles(self, ranked: Csr) -> int:
        """Count the triangles of a graph from `orient(..., relabel=True)`."""

    def vertex_triangles(self, ranked: Csr) -> Array:
        """Count them at each vertex, as int64."""

    def edge_triangles(self, csr: Csr) -> Array:
        """Count them on each edge u < v of an undirected graph, in sorted order, as int32."""

    def count_common(self, csr: Csr, us: Array, vs: Array) -> Array:
        """Return |row u ∩ row v| for int32 pairs, as int32."""

    def sum_common(self, csr: Csr, us: Array, vs: Array, weights: Array | None) -> Array:
        """Sum the `weights` of the common members or, with None, the products of their arcs'."""

    def list_common(self, csr: Csr, us: Array, vs: Array) -> Csr:
        """Return the intersections themselves, one row for each pair."""

    def clique_leaves(self, oriented: Csr, k: int) -> Array:
        """Search for cliques by pivoting. Entry (h, p) of the int64 result counts the leaves that
        stand for h held vertices with any subset of p optional ones, complete up to size k."""

    def best_two_hop(self, query: TwoHopQuery) -> tuple[Array, Array, Array]:
        """Return each source's number of results, and (sources, width) tables of them and of
        their scores, best first and ties to the smaller. Sums of zero are no results, and slots
        past the number hold anything."""

    # Sampling

    def sample_arcs(self, csr: Csr, first: int, count: int, key: int) -> tuple[Array, Array]:
        """Return draws first..first+count of an endless stream of uniform random arcs."""

    def probe_triangles(self, csr: Csr, us: Array, vs: Array, first: int, key: int) -> Array:
        """Estimate for each edge, without bias, the common neighbours that outrank its lower end.

        Vertices rank by degree. Only every `stride`-th neighbour of the lower end is probed, from
        a random start; the int32 result is the hits times the stride.
        """

    def draw_diamonds(
        self, csr: Csr, centers: Array, mass: Array, first: int, count: int, key: int
    ) -> tuple[Array, Array]:
        """Draw paths k' ← i → k → j, and look up the arc j → k' that would close each.

        `centers` and `mass` are int64 prefix sums, from 0, of the arcs' chances to be i → k and to
        be a side. Returns the (4, count) int32 vertices i, j, k, k' and, as float64, the closing
        arc's weight times the signs of the other three, which is 0 where there is none.
        """

    # Sketches: one uint32 row for each row of the CSR

    def build_bloom(self, csr: Csr, words: int, keys: np.ndarray) -> Array:
        """Set one bit per key for every member of a row."""

    def bloom_popcounts(self, table: Array, us: Array, vs: Array, union: bool) -> Array:
        """Count the bits in row u OR row v (AND unless `union`), as int32."""

    def bloom_histogram(self, table: Array, csr: Csr, union: bool) -> Array:
        """Count the arcs that have each possible popcount, as int64."""

    def bloom_probe(
        self, table: Array, keys: np.ndarray, csr: Csr, us: Array, vs: Array, weights: Array
    ) -> Array:
        """Sum the float64 `weights` of row u's members that pass v's filter."""

    def build_khash(self, csr: Csr, keys: np.ndarray) -> Array:
        """Keep each row's smallest hash under every key."""

    def khash_matches(self, table: Array, us: Array, vs: Array) -> Array:
        """Count the used slots in which two rows agree, as int32."""

    def build_onehash(self, csr: Csr, k: int, key: int) -> Array:
        """Keep each row's `k` smallest hashes, in rising order."""

    def merge_onehash(self, first: Array, second: Array) -> Array:
        """Keep the smallest distinct hashes of two tables, row by row."""

    def onehash_overlap(self, table: Array, csr: Csr, us: Array, vs: Array) -> tuple[Array, Array]:
        """Compare two rows over the range of hashes in which both are complete.

        Returns, as int32, the hashes that they share and the hashes that they hold in that
        range, counting the shared ones twice.
        """

    # Adaptive sketches: rows of any length in one string of bits; see sketches/adaptive.py

    def build_adaptive(self, hashes: Csr, bits: int, hash_bits: int, words: int) -> Array:
        """Encode rows of sorted `hash_bits`-bit values, in `bits` bits for each."""

    def adaptive_matches(
        self, table: Array, rows: Csr, bits: int, hash_bits: int, us: Array, vs: Array
    ) -> tuple[Array, Array]:
        """Count the pairs of values from two rows that agree in all the bits that both rows keep.

        Only `rows.indptr` and, if there are any, `rows.weights` are read: a match then counts as
        the weight of its value in row u. Returns the float64 counts and the int32 numbers of bits
        compared. It is fastest with the shorter row as u.
        """

    # Linear algebra on blocks; see systems.py

    def multiply(self, csr: Csr, block: Array) -> Array:
        """Return the product of a matrix, of ones if it has no weights, and a block."""

    def apply_system(self, system: System, block: Array) -> Array:
        """Multiply by the system, from the differences along its edges so that nothing cancels."""

    def column_dots(self, first: Array, second: Array) -> Array:
        """Return the inner product of each column of one block with the same of another."""

    def random_currents(self, system: System, width: int, key: int) -> Array:
        """Return a block whose columns have the system as their covariance.

        Each edge, and each link to the ground, carries the root of its weight in a random
        direction. An entry is the net current out of its vertex.
        """

    def squared_distances(self, block: Array, us: Array, vs: Array) -> Array:
        """Return |row u − row v|² for int32 pairs."""

    def independent_set(self, csr: Csr, largest: int, rounds: int, key: int) -> Array:
        """Mark vertices of degree at most `largest`, no two adjacent, favouring low degrees."""

    def sample_stars(self, stars: Csr, pivots: Array, key: int) -> tuple[Array, Array, Array]:
        """Return edges that stand, in expectation, for those left by eliminating each row.

        A row's members i and j are due an edge of weight wi * wj / pivot. Up to three members get
        exactly that, and more get a random tree. There is one edge, or a loop, for every arc.
        """

    def apply_factor(self, factor: Factor, block: Array) -> Array:
        """Run both sweeps on a copy of a block."""

    def conjugate_gradients(
        self, system: System, factor: Factor | None, block: Array, targets: np.ndarray, limit: int
    ) -> tuple[Array, int]:
        """Solve for a block, preconditioned by `factor` or else by the diagonal.

        A column stops when the norm of its running residual is within its target. Returns the
        solution and the number of steps, which is `limit` if any column may be short of that.
        """

    def improve_eigenvectors(
        self,
        multiply: Operator,
        precondition: Operator,
        vectors: Array,
        tolerance: float,
        steps: int,
    ) -> Array:
        """Run the library's LOBPCG toward the least eigenvalues. If it breaks down, return
        `vectors` itself. The functions take (n, r) arrays of any order."""

    def best_crossing_edges(self, us: Array, vs: Array, keys: Array, groups: Array) -> Array:
        """Return, for each int32 group of vertices, the largest uint64 key of an edge that leaves
        it, or 0. Groups are numbered below the number of vertices."""

    # Distances. Weights, where lists have them, are lengths of at least 0

    def grow_balls(self, arcs: Arcs, table: Array, rule: int, rounds: int, measure: bool) -> Growth:
        """Merge into every row its successors' rows, `rounds` times or until nothing changes.

        `table` may be overwritten. Weights are ignored. `measure` needs rows of one line, under
        COUNTERS, or under BITS with each bit in one row at first. See balls.py.
        """

    def distances_from(self, csr: Csr, starts: Csr, backward: Csr | None = None) -> Array:
        """Return, for each list of distinct starts, every vertex's distance from the nearest.

        The reversed lists, `backward`, change no result, but may spare work.
        """

    def pruned_searches(self, csr: Csr, searches: Searches, room: int) -> Visits:
        """Run the searches, none of which changes the limits. `room` is a guess at the visits."""

    def sum_dependencies(self, arcs: Arcs, sources: Array) -> Array:
        """Return the (2, n) sums, over int32 sources, of Brandes's dependencies and their squares.

        No length may be so small that adding it to a distance changes nothing.
        """

    def new_least(self, rows: int, k: int) -> Least:
        """Return empty tables."""

    def keep_least(self, entries: Csr, least: Least) -> Array:
        """Offer each row's (weight, index) pairs to its table in turn. Return for each the k-th
        value that it displaced, which is inf while there is room, or −1 if it was turned away."""

    def find_arcs(self, csr: Csr, us: Array, vs: Array) -> Array:
        """Return the int64 position of each arc u → v, or −1."""

    # Points

    def nearest_points(
        self, points: Points, queries: Points, starts: Array, k: int, bound: float
    ) -> tuple[Array, Array]:
        """Return each query's k nearest int32 points, ties to the smaller, and their exact squared
        distances. Slots for which no point is within the square `bound` hold −1. `starts` has a
        point near which each scan may begin, since sorted data is slow to scan from one end."""
