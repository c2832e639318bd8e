"""The small graph on which every family is checked."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import Backend, get_backend
from pggpu.backends.contracts.elimination import Eliminated
from pggpu.backends.contracts.products import System
from pggpu.backends.contracts.tables import Sets
from pggpu.support.arrays import Block, Vertices, Weights
from pggpu.support.ragged import Csr
from pggpu.support.seeds import derive_keys

Results = Iterator[tuple[str, Any]]  # each check's name, and what both devices must agree on

VERTICES = 1400


class Rounded(NamedTuple):
    """A result in which the devices may differ by rounding. All others agree bit for bit."""

    value: Any


def sample_edges() -> tuple[Vertices, Vertices]:
    """Leaves, a clique and three hubs: work for the thread, warp and block kernels alike."""
    sparse = get_backend("cpu").kronecker.draw_edges(10, 3000, 1)
    clique = np.triu_indices(80, 1)
    hubs = np.repeat(np.arange(3), 1300), np.tile(np.arange(1300), 3)
    us, vs = (
        np.concatenate(ends).astype(np.int32) for ends in zip(sparse, clique, hubs, strict=True)
    )
    return us, vs


class Sample:
    """Inputs on one device. Those that take a kernel are made on first use, inside a check."""

    def __init__(self, backend: Backend) -> None:
        self.backend = backend
        self.keys = derive_keys(0, "selfcheck", 12)
        self.key = int(self.keys[0])
        self.us, self.vs = map(backend.asarray, sample_edges())
        self.vertices: Vertices = backend.asarray(np.arange(VERTICES, dtype=np.int32))
        # Sums of small multiples of a power of two are exact, and so the same in any order.
        self.eighths: Weights = backend.asarray(np.arange(VERTICES) % 13 / 8)
        self.block: Block = backend.asarray(np.arange(4.0 * VERTICES).reshape(-1, 4) % 7)

    @cached_property
    def built(self) -> tuple[Csr, bool]:
        weights = self.backend.asarray(1 / np.arange(1, len(self.us) + 1))
        return self.backend.csr.build(self.us, self.vs, weights, VERTICES, True, "sum")

    @property
    def csr(self) -> Csr:
        return self.built[0]

    @property
    def sets(self) -> Sets:
        return Sets(self.csr, ids=self.vertices * 3)

    @cached_property
    def signed(self) -> Csr:
        weights = np.arange(self.csr.num_arcs) % 9 - 4.0
        return self.csr._replace(weights=self.backend.asarray(weights))

    @cached_property
    def rank(self) -> Vertices:
        return self.backend.subgraphs.rank_by_degree(self.csr)

    @cached_property
    def ranked(self) -> Csr:
        return self.backend.subgraphs.orient(self.csr, self.rank, True)

    @cached_property
    def thinned(self) -> Csr:
        return self.backend.subgraphs.keep_random_edges(self.csr, 0.3, self.key)

    @cached_property
    def with_lengths(self) -> Csr:
        ends = self.backend.csr.arc_sources(self.thinned) ^ self.thinned.indices
        return self.thinned._replace(weights=1.0 + ends % 4)

    @cached_property
    def system(self) -> System:
        plain, ground = self.csr._replace(weights=None), self.backend.xp.full(VERTICES, 1024.0)
        return System(plain, ground, ground + plain.row_sizes(), stiff=False)

    @cached_property
    def halves(self) -> tuple[Csr, Csr]:
        """Arcs from the first half of the vertices to the second, and the same arcs reversed."""
        half, weights = VERTICES // 2, self.backend.xp.full(len(self.us), 0.5)
        lower, upper = self.us % half, self.vs % half + half
        build = self.backend.csr.build
        onward, _ = build(lower, upper, weights, VERTICES, False, "max")
        back, _ = build(upper, lower, weights, VERTICES, False, "max")
        return onward, back

    @cached_property
    def eliminated(self) -> Eliminated:
        """The hubs come last, and so hold stars of every size."""
        system = self.system._replace(csr=self.thinned, ground=self.eighths)
        rank = (VERTICES - 1 - self.rank).astype(np.int32)
        return self.backend.elimination.eliminate(system, rank, self.key)
